// Vitest compares buffers one byte at a time, which took seconds in the property tests.
import { expect } from 'vitest';

expect.addEqualityTesters([
  (a, b) => (Buffer.isBuffer(a) && Buffer.isBuffer(b) ? a.equals(b) : undefined),
]);
