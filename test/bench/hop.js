// Measures the latency of one hop, from a pseudo-terminal to UDP. Each sample times one write and
// one blocking read, so this process's event loop adds no delay that would make a ratio look
// better.
import { readSync, writeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { udp } from '../support/packets.js';
import { seeded } from '../support/random.js';
import { RELEASE, RELEASED_HOLDLINE } from '../support/release.js';
import { hdlc, ip, latin } from '../support/wire.js';
import { startHoldline, startSocat, startXl2tpd } from './subjects.js';
import { percentile, setBlocking } from '../support/system.js';

const ROUNDS = 9;
const WARM_UP_ROUNDS = 2;
const SAMPLES_PER_ROUND = 400;

export const frameOf = (seed) => ip(udp({ data: seeded(seed).bytes(484) }));
export const inPieces = (bytes, size) =>
  Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) =>
    bytes.subarray(index * size, (index + 1) * size),
  );

const FRAME = frameOf(0);
const RAW = hdlc(FRAME, true);
const packet = Buffer.alloc(2048);
/** Blocks this thread, so that the subject goes idle again as it does between real frames. */
const sleepSync = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

/**
 * Writes the pieces. Returns the packet, and the microseconds from the last write to its arrival.
 */
function timeWrite({ fd, socket, peer, isByteRelay }, pieces) {
  const udp = socket._handle.fd;
  for (const piece of pieces.slice(0, -1)) {
    writeSync(fd, piece);
    if (isByteRelay) readSync(udp, packet);
    sleepSync(0.1);
  }
  sleepSync(0.5);
  const start = process.hrtime.bigint();
  writeSync(fd, pieces.at(-1));
  let length = readSync(udp, packet);
  // Pass control messages other than MDMST to the peer. A HELLO distorts only the current sample.
  while (!isByteRelay && packet[0] & 0x80 && !(length > 12 && packet.readUInt16BE(18) === 17)) {
    peer.receive(Buffer.from(packet.subarray(0, length)));
    length = readSync(udp, packet);
  }
  return {
    micros: Number(process.hrtime.bigint() - start) / 1000,
    bytes: packet.subarray(0, length),
  };
}

export function timeFrame(subject, pieces = [RAW]) {
  const { micros, bytes } = timeWrite(subject, pieces);
  if (!subject.isByteRelay && !bytes.subarray(-516).equals(FRAME)) {
    throw new Error(`${subject.name} altered a frame`);
  }
  return micros;
}

function timeHold(holdline) {
  const [hold] = ['\r\n+PMHR: 5\r\n', '\r\nCONNECT\r\n'].map((text) => {
    const { micros, bytes } = timeWrite(holdline, [latin(text)]);
    holdline.peer.receive(Buffer.from(bytes));
    return micros;
  });
  if (holdline.peer.messages.at(-2).get(54)?.toString('hex') !== '8005') {
    throw new Error('the bridge sent no MDMST for the hold');
  }
  return hold;
}

/** Interleaves the trials, so that a change in the machine's load affects all of them equally. */
export async function measureInterleaved(trials, rounds = ROUNDS) {
  const samples = new Map(trials.map(({ name }) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const { name, subject, take } of trials) {
      setBlocking(subject.socket._handle.fd, true);
      const taken = Array.from({ length: SAMPLES_PER_ROUND }, take);
      setBlocking(subject.socket._handle.fd, false);
      if (round >= WARM_UP_ROUNDS) samples.get(name).push(...taken);
      await sleep(10);
    }
  }
  const summary = (all) => ({ median: percentile(all, 0.5), p99: percentile(all, 0.99) });
  return Object.fromEntries([...samples].map(([name, all]) => [name, summary(all)]));
}

export async function measureHops() {
  const released = Object.assign(await startHoldline(1, RELEASED_HOLDLINE), { name: RELEASE });
  const subjects = [await startHoldline(1), released, await startXl2tpd(), await startSocat()];
  const [holdline] = subjects;
  const trials = [
    ...subjects.map((subject) => ({
      name: subject.name,
      subject,
      take: () => timeFrame(subject),
    })),
    ...subjects.map((subject) => ({
      name: `${subject.name} by 64`,
      subject,
      take: () => timeFrame(subject, inPieces(RAW, 64)),
    })),
    { name: 'hold', subject: holdline, take: () => timeHold(holdline) },
  ];
  const hops = await measureInterleaved(trials);
  await Promise.all(subjects.map((subject) => subject.stop()));
  return hops;
}
