// The mutations quote the source. This finds an outdated one in `npm test`, without running them.
import { expect, test } from 'vitest';
import { mutate, MUTATIONS } from './mutations.js';

test('each mutation matches exactly one place in the source', () => {
  for (const mutation of MUTATIONS) expect(() => mutate(mutation)).not.toThrow();
});
