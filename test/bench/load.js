// Many lines at full rate both ways, with holds going on. Every frame is checked on arrival.
import { writeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { hdlc, join, latin, u16, unhdlc } from '../support/wire.js';
import { frameOf, inPieces } from './hop.js';
import { startHoldline } from './subjects.js';
import { cpuSeconds, peakMiB, percentile } from './system.js';

const FRAMES_A_SECOND = 7000 / 516;
const WARM_UP_MS = 3000;
const MEASURE_MS = 20_000;
/** Each line is held for 3 frame times in 140: about 0.2 s in 10 s. */
const [CYCLE, HELD] = [140, 3];
const [HOLD, CONNECT] = ['\r\n+PMHR: 5\r\n', '\r\nCONNECT\r\n'].map(latin);

/**
 * Counts whole frames from the bridge. The first is decoded, and the rest must be the same bytes.
 */
function countDownstream(line, counts) {
  let [first, expected, at] = [Buffer.alloc(0), undefined, 0];
  line.onData = (bytes) => {
    if (!expected) {
      first = join(first, bytes);
      const end = first.indexOf(0x7e, 1) + 1;
      if (end === 0 || !unhdlc(first)[0]?.equals(line.frame)) return;
      [expected, bytes] = [first.subarray(0, end), first];
    }
    for (let used = 0; used < bytes.length;) {
      const length = Math.min(bytes.length - used, expected.length - at);
      if (expected.compare(bytes, used, used + length, at, at + length) !== 0) return;
      used += length;
      at = (at + length) % expected.length;
      if (at === 0) counts.arrived++;
    }
  };
}

export async function measureLoad(count, pieceBytes) {
  const subject = await startHoldline(count);
  const { lines, peer, socket, program } = subject;
  const counts = { sent: 0, arrived: 0, holds: 0 };
  const holdMicros = [];
  lines.forEach((line, index) => {
    line.frame = frameOf(index);
    line.pieces = inPieces(hdlc(line.frame, true), pieceBytes);
    line.packet = join(u16(2, peer.peerTunnel, line.session), line.frame);
    countDownstream(line, counts);
  });
  subject.onData = (packet) =>
    (counts.arrived += Number(packet.subarray(6).equals(lines[packet.readUInt16BE(4) - 1].frame)));
  peer.on.MDMST = (message) => {
    if (message.get(54)[0] === 0x80) {
      holdMicros.push(1000 * (performance.now() - lines[message.session - 1].heldAt));
    }
  };

  // A frame time has a slot for each piece, and the lines' slots are spread evenly within it.
  const slots = Math.max(...lines.map(({ pieces }) => pieces.length));
  function act(turn) {
    const index = turn % count;
    const line = lines[index];
    const tick = Math.floor(turn / count) - (index % slots);
    if (tick < 0) return;
    const slot = tick % slots;
    const phase = (Math.floor(tick / slots) + Math.floor((index * CYCLE) / count)) % CYCLE;
    // Both ends stop a frame time early. A frame that is later than that meets the hold,
    // and is dropped.
    if (slot === 0) line.talking = !finishing && phase > HELD;
    if (slot === 0 && phase === 1 && !finishing) {
      counts.holds++;
      line.heldAt = performance.now();
      writeSync(line.fd, HOLD);
    }
    if (slot === 0 && phase === HELD) writeSync(line.fd, CONNECT);
    if (!line.talking) return;
    if (slot === 0) {
      counts.sent += 2;
      socket.send(line.packet);
    }
    if (line.pieces[slot]) writeSync(line.fd, line.pieces[slot]);
  }

  let [turn, finishing] = [0, false];
  const start = performance.now();
  async function driveUntil(ms) {
    for (let now = 0; now < ms; now = performance.now() - start) {
      while (turn < (now / 1000) * FRAMES_A_SECOND * slots * count) act(turn++);
      await sleep(1);
    }
  }
  await driveUntil(WARM_UP_MS);
  const before = { cpu: cpuSeconds(program.child.pid), holds: holdMicros.length };
  await driveUntil(WARM_UP_MS + MEASURE_MS);
  const cpuPercent = ((cpuSeconds(program.child.pid) - before.cpu) / MEASURE_MS) * 1e5;
  finishing = true;
  await driveUntil(WARM_UP_MS + MEASURE_MS + 1500);
  const metrics = await fetch(`http://${program.named('listening')[0].address}/metrics`);
  const metHold = Number(/reason="held"} (\d+)/.exec(await metrics.text())[1]);
  const result = {
    lines: count,
    piece: pieceBytes,
    readySeconds: subject.readySeconds,
    frames: counts.sent,
    metHold,
    lost: counts.sent - counts.arrived - metHold + counts.holds - holdMicros.length,
    cpuPercent,
    peakMiB: peakMiB(program.child.pid),
    holdP99Ms: percentile(holdMicros.slice(before.holds), 0.99) / 1000,
  };
  await subject.stop();
  return result;
}
