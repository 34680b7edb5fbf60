// The load generator. It acts as a bridge's modems and LNS, and checks every frame that arrives.
import { readSync, writeSync } from 'node:fs';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { cpuSeconds, percentile, udpOverflows } from '../support/system.js';
import { hdlc, join, latin, u16, unhdlc } from '../support/wire.js';
import { frameOf, inPieces } from './hop.js';

const FRAMES_PER_SECOND = 7000 / 516;
/** Each line is on hold for 3 of every 140 frame periods: about 0.2 s in every 10 s. */
const [CYCLE, HELD] = [140, 3];
const [HOLD, CONNECT] = ['\r\n+PMHR: 5\r\n', '\r\nCONNECT\r\n'].map(latin);
/**
 * The most steps between reads of the generator's UDP socket. Without this limit, the socket would
 * overflow while the generator catches up.
 */
const MAX_STEPS_PER_BATCH = 200;
/** If the generator falls further behind than this, it is not offering the intended load. */
const MAX_LAG_MS = 500;

/** Counts complete frames from the bridge. Decodes the first, and compares later ones with it. */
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

export class Generator {
  counts = { sent: 0, arrived: 0, holds: 0, reported: 0 };
  holdMs = [];
  turn = 0;
  finishing = false;
  datagram = Buffer.alloc(2048);

  constructor(subject, pieceBytes) {
    const { lines, peer } = (this.subject = subject);
    const { counts } = this;
    lines.forEach((line, index) => {
      line.frame = frameOf(index);
      line.pieces = inPieces(hdlc(line.frame, true), pieceBytes);
      line.packet = join(u16(2, peer.peerTunnel, line.session), line.frame);
      line.heldAt = [];
      countDownstream(line, counts);
    });
    this.slots = Math.max(...lines.map(({ pieces }) => pieces.length));
    subject.onData = (packet) =>
      (counts.arrived += Number(
        packet.subarray(6).equals(lines[packet.readUInt16BE(4) - 1].frame),
      ));
    peer.on.MDMST = (message) => {
      if (message.get(54)[0] !== 0x80) return;
      counts.reported++;
      this.holdMs.push(performance.now() - lines[message.session - 1].heldAt.shift());
    };
  }

  /** Offers `share` of the full rate for `ms` milliseconds, and returns the measurements. */
  async drive(ms, share = 1) {
    const { lines, socket, program } = this.subject;
    const read = () => ({
      ...this.counts,
      cpu: cpuSeconds(program.child.pid),
      ownOverflows: udpOverflows(socket.address().port),
      bridgeOverflows: udpOverflows(socket.remoteAddress().port),
    });
    const [before, firstTurn, start] = [read(), this.turn, performance.now()];
    const stepsPerMs = (share * FRAMES_PER_SECOND * this.slots * lines.length) / 1000;
    let lagMs = 0;
    this.holdMs = [];
    for (let now = 0; now < ms; now = performance.now() - start) {
      const due = firstTurn + now * stepsPerMs;
      lagMs = Math.max(lagMs, (due - this.turn) / stepsPerMs);
      const last = Math.min(due, this.turn + MAX_STEPS_PER_BATCH);
      while (this.turn < last) this.act(this.turn++);
      this.readAllDatagrams();
      await (this.turn < due ? nextTurn() : sleep(1));
    }
    const after = read();
    const increaseIn = (name) => after[name] - before[name];
    const waiting = lines.flatMap(({ heldAt }) => heldAt.map((at) => performance.now() - at));
    return {
      offered: (1000 * increaseIn('sent')) / ms,
      carried: (1000 * increaseIn('arrived')) / ms,
      cpuPercent: (1e5 * increaseIn('cpu')) / ms,
      holdP99Ms: percentile([...this.holdMs, ...waiting], 0.99),
      bridgeOverflows: increaseIn('bridgeOverflows'),
      generatorKeptUp: lagMs < MAX_LAG_MS && increaseIn('ownOverflows') === 0,
    };
  }

  /**
   * Raises the load in steps, as real calls would, so that V8 optimizes the bridge's code first.
   */
  async warmUp() {
    for (const share of [0.1, 0.3, 0.6, 1]) await this.drive(1000, share);
  }

  /** Stops sending, and returns the number of frames and hold reports that never arrived. */
  async finish() {
    this.finishing = true;
    await this.drive(1500);
    const { sent, arrived, holds, reported } = this.counts;
    return sent - arrived + holds - reported;
  }

  /** Reads the socket directly, because libuv reads only 32 datagrams per event loop iteration. */
  readAllDatagrams() {
    const { socket, receive } = this.subject;
    try {
      for (;;) receive(this.datagram.subarray(0, readSync(socket._handle.fd, this.datagram)));
    } catch (error) {
      if (error.code !== 'EAGAIN') throw error;
    }
  }

  /**
   * Runs one step, which is one slot of one line. A frame period has a slot for each piece of a
   * frame, and the lines are staggered evenly across the period.
   */
  act(turn) {
    const { slots, counts, finishing } = this;
    const { lines, socket } = this.subject;
    const index = turn % lines.length;
    const line = lines[index];
    const tick = Math.floor(turn / lines.length) - (index % slots);
    if (tick < 0) return;
    const slot = tick % slots;
    if (slot === 0) {
      const phase = (Math.floor(tick / slots) + Math.floor((index * CYCLE) / lines.length)) % CYCLE;
      line.talking = !finishing && phase > HELD;
      if (phase === 1 && !finishing) {
        counts.holds++;
        line.heldAt.push(performance.now());
        writeSync(line.fd, HOLD);
      }
      if (phase === HELD) writeSync(line.fd, CONNECT);
      if (line.talking) {
        counts.sent += 2;
        socket.send(line.packet);
      }
    }
    if (line.talking && line.pieces[slot]) writeSync(line.fd, line.pieces[slot]);
  }
}
