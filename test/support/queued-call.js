// A call and its traffic, for the tests of the queue toward the modem.
import { expect } from 'vitest';
import { tcp } from './packets.js';
import { pppCall } from './ppp-call.js';
import { seeded } from './random.js';
import { hex, join, lcp } from './wire.js';

export const noise = seeded(1).bytes(200_000);
export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
export const ipv6 = (bytes) => join(hex('ff03 0057'), bytes);
export const control = (protocol, ...rest) =>
  join(hex(`ff03 ${protocol}`), lcp(...rest).subarray(4));

/** Returns the TCP segments of a download. */
export const download = (count, { size = 1460, ...more } = {}) =>
  times(count, (n) =>
    tcp({ seq: 1 + n * size, id: n, data: noise.subarray(n * size, (n + 1) * size), ...more }),
  );

export function call(options) {
  const rig = pppCall(options);
  const send = (...frames) => frames.forEach((frame) => rig.peer.sendFrame(frame));
  /** Runs for `ms`, and returns all the frames that have reached the caller. */
  const after = (ms) => (rig.run(ms), rig.caller.frames.map(({ frame }) => frame));
  return { ...rig, send, after, drops: rig.log.counters.drops };
}

/** Comparing hex strings is much faster than comparing buffers, and equally strict. */
export const inHex = (frames) => frames.map((frame) => frame?.toString('hex'));
export const expectFrames = (got, wanted) => expect(inHex(got)).toEqual(inHex(wanted));
export const indexOfFrame = (wanted, frames) => frames.findIndex((frame) => frame?.equals(wanted));
