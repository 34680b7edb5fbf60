import { EmulatedModem } from '../../src/emulator/modem.ts';
import { InProcessCable } from '../../src/emulator/in-process.ts';
import { PERSONALITIES } from '../../src/emulator/personalities.ts';
import { udp } from './packets.js';
import { hdlc, hex, ip, join, lcp, u32, unhdlc } from './wire.js';
import { lineSettings, LNS, lnsEntry, World } from './world.js';

export const [CALLER_MAGIC, LNS_MAGIC] = ['cafef00d', '11223344'].map(hex);

const REAL_LINE = { speed: 33_600, protocol: 'v42bis', portSpeed: 115_200, delayMs: 60 };
/** About the size of the kernel's buffer, so that writing too fast shows up as delay. */
const BUFFER_BYTES = 16_384;
const isLcp = (frame, code) => frame[2] === 0xc0 && frame[4] === code;

/**
 * Returns the Echo-Reply that RFC 1661 requires, or one with another identifier or magic number.
 */
export const replyTo = (request, id = request[5], magic = CALLER_MAGIC) =>
  lcp(10, id, join(magic, request.subarray(12)));

const [BULK_PORT, PING_PORT] = [5000, 5001];
const PING_EVERY_MS = 2050;

/**
 * Sets up a call on the virtual clock, over a realistic line, with LCP open between a scripted LNS
 * and a scripted caller. `onEchoRequest` scripts the caller's answers. It receives the request, the
 * request's index, and a function that sends a frame after a delay.
 */
export function pppCall({
  line,
  lns,
  personality = 'conexant',
  quirks = [],
  answers = true,
  onEchoRequest = (request, _, say) => say(replyTo(request)),
  jitterMs = 0,
  controlLines = true,
  ...more
} = {}) {
  const world = new World();
  const { clock } = world;
  const peer = world.rawPeer();
  const caller = { answers, echoes: [], frames: [], unread: Buffer.alloc(0) };
  let requestCount = 0;
  const sendAfter = (frame, ms) => (ms ? clock.after(ms, () => say(frame)) : say(frame));
  const receive = (bytes) => {
    const all = join(caller.unread, bytes);
    const end = Math.max(0, all.lastIndexOf(0x7e));
    caller.unread = all.subarray(end);
    for (const frame of unhdlc(all.subarray(0, end))) {
      if (!isLcp(frame, 9)) caller.frames.push({ frame, at: clock.now() });
      else caller.echoes.push(frame);
      if (isLcp(frame, 9) && caller.answers) onEchoRequest(frame, requestCount++, sendAfter);
    }
  };
  const options = { ...REAL_LINE, bufferBytes: BUFFER_BYTES, trainingMs: 1000, ...more };
  const modem = new EmulatedModem(
    clock,
    { ...options, personality: PERSONALITIES[personality], quirks: new Set(quirks) },
    { receive, onModemEvent: () => undefined },
  );
  let lastSendAt = 0;
  const say = (frame) => {
    lastSendAt = Math.max(lastSendAt, clock.now() + world.random.between(0, jitterMs));
    clock.after(lastSendAt - clock.now(), () => modem.fromCaller(hdlc(frame)));
  };
  const { lac, log } = world.lac({ lns: [lnsEntry(LNS, lns)] });
  const lacLine = lac.addLine(
    lineSettings(line),
    new InProcessCable(clock, modem, controlLines).open,
  );
  const run = (ms) => world.run(ms);
  run(10_000);
  modem.ring();
  run(3000);
  const request = (magic) => join(hex('0206 00000000 0506'), magic);
  for (const code of [1, 2]) {
    say(lcp(code, 1, request(code === 1 ? CALLER_MAGIC : LNS_MAGIC)));
    run(2000);
    peer.sendFrame(lcp(code, 1, request(code === 1 ? LNS_MAGIC : CALLER_MAGIC)));
    run(2000);
  }
  peer.frames.length = caller.frames.length = 0;

  /**
   * Sends one flow faster than the line's rate, and pings in a second flow. Returns the bytes a
   * second that reached the caller, and the longest delay of a ping.
   */
  function flood(ms, payload = () => world.random.bytes(1468), each = () => undefined) {
    const [start, before] = [clock.now(), caller.frames.length];
    while (clock.now() < start + ms) {
      const bulk = ip(udp({ port: BULK_PORT, data: payload() }));
      for (let offered = 0; offered < 1500; offered += bulk.length) peer.sendFrame(bulk);
      if ((clock.now() - start) % PING_EVERY_MS === 0) {
        peer.sendFrame(ip(udp({ port: PING_PORT, data: u32(clock.now()) })));
      }
      each();
      run(50);
    }
    const arrived = caller.frames.slice(before);
    const pings = arrived.filter(({ frame }) => frame.length === 36);
    const delays = pings.map(({ frame, at }) => at - frame.readUInt32BE(32));
    return {
      rate: (1000 * arrived.reduce((sum, { frame }) => sum + frame.length, 0)) / ms,
      delayMs: delays.length > 0 ? Math.max(...delays) : Infinity,
    };
  }
  return { world, peer, caller, modem, lacLine, log, run, say, flood };
}
