// A second implementation of RFC 1144, without the product's code, for headers without options.
// Like Linux, it sends the slot number only when it changes, the form most harmed by a lost frame.
import { tcp } from './packets.js';
import { hex, ip, join } from './wire.js';

const [COMPRESSED, UNCOMPRESSED] = [hex('ff03 002d'), hex('ff03 002f')];
const number = (value) => (value > 0 && value < 256 ? [value] : [0, value >> 8, value & 0xff]);

/** The fields that `tcp` takes. */
const fieldsOf = (packet) => ({
  id: packet.readUInt16BE(4),
  port: packet.readUInt16BE(22),
  seq: packet.readUInt32BE(24),
  ack: packet.readUInt32BE(28),
  flags: packet[33],
  window: packet.readUInt16BE(34),
  data: packet.subarray(40),
});

/** Returns a function from a TCP packet to its frame. The port picks one of the slots. */
export function compressor(slots = 16) {
  const saved = new Map();
  let current;
  return (packet) => {
    const now = fieldsOf(packet);
    const slot = now.port % slots;
    const [last, named] = [saved.get(slot), slot !== current];
    saved.set(slot, now);
    current = slot;
    const [seq, ack] = [now.seq - last?.seq, now.ack - last?.ack];
    if (last?.port !== now.port || ![seq, ack].every((delta) => delta >>> 16 === 0) || seq === 0) {
      return join(UNCOMPRESSED, Buffer.from(packet).fill(slot, 9, 10));
    }
    const [window, id] = [(now.window - last.window) & 0xffff, (now.id - last.id) & 0xffff];
    const bulk = !window && !ack && seq === last.data.length;
    const bits = bulk ? 0x0f : 0x08 | (ack && 0x04) | (window && 0x02);
    const mask = (named ? 0x40 : 0) | (id === 1 ? 0 : 0x20) | (now.flags & 8 ? 0x10 : 0) | bits;
    const numbers = [
      ...(bulk ? [] : [window, ack, seq].filter(Boolean)),
      ...(id === 1 ? [] : [id]),
    ];
    const head = [
      mask,
      ...(named ? [slot] : []),
      packet[36],
      packet[37],
      ...numbers.flatMap(number),
    ];
    return join(COMPRESSED, Buffer.from(head), now.data);
  };
}

/**
 * Returns a function from a frame to the frame of plain IP, or to undefined if TCP would refuse it.
 */
export function decompressor() {
  const saved = new Map();
  let current;
  return (frame) => {
    if (frame[3] === 0x2f) {
      const packet = Buffer.from(frame.subarray(4)).fill(6, 9, 10);
      saved.set((current = frame[13]), fieldsOf(packet));
      return ip(packet);
    }
    if (frame[3] !== 0x2d) return frame;
    let at = 4;
    const next = () => frame[at++] || frame.readUInt16BE((at += 2) - 2);
    const mask = frame[at++];
    if (mask & 0x40) current = frame[at++];
    const checksum = frame.readUInt16BE((at += 2) - 2);
    const now = saved.get(current);
    if (!now) return undefined;
    const special = { 0x0f: ['seq'], 0x0b: ['seq', 'ack'] }[mask & 0x0f];
    for (const field of special ?? []) now[field] += now.data.length;
    for (const [field, bit] of special ? [] : Object.entries({ window: 2, ack: 4, seq: 8 })) {
      if (mask & bit) now[field] += next();
    }
    now.id += mask & 0x20 ? next() : 1;
    now.flags = (now.flags & ~8) | (mask & 0x10 ? 8 : 0);
    now.data = frame.subarray(at);
    const packet = tcp(now);
    return packet.readUInt16BE(36) === checksum ? ip(packet) : undefined;
  };
}
