import { expect, test } from 'vitest';
import { VirtualClock } from '../../src/core/virtual-clock.ts';
import { LcpCaller } from '../../src/emulator/caller.ts';
import { hdlc, hex, lcp, u32, unhdlc } from '../support/wire.js';

test('an Echo-Request whose reply would be too long is dropped, and the next is answered', () => {
  const frames = [];
  const caller = new LcpCaller(new VirtualClock(), hex('01020304'), {
    data: (bytes) => frames.push(...unhdlc(bytes)),
  });
  // This request is 8192 bytes with its FCS and without FF 03. The reply would have to add FF 03.
  caller.write(hdlc(lcp(9, 1, Buffer.alloc(8186)).subarray(2)));
  caller.write(hdlc(lcp(9, 2, u32(0))));
  expect(frames).toEqual([lcp(10, 2, u32(0))]);
});
