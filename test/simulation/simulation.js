// The real LAC, LNS and emulator under faults. All of a run follows from its seed.
import { Timer } from '../../src/core/clock.ts';
import { LAC, lineSettings, LNS, lnsEntry, recordingContext, World } from '../support/world.js';
import { Caller } from './caller.js';
import { Ledger } from './ledger.js';
import { WireMonitor } from './wire-monitor.js';

const LINES = 4;
/** Longer than any timeout: a HELLO interval, a retransmission cycle, and a wait for ICCN. */
const SETTLE_MS = 300_000;

class Simulation {
  numbers = 1000;

  constructor(seed, totals) {
    const world = (this.world = new World(seed));
    const { random, clock } = world;
    this.count = (name) => (totals[name] = (totals[name] ?? 0) + 1);
    this.check = (holds, problem) => {
      if (!holds) throw new Error(`${problem}, at ${clock.now()} ms`);
    };
    this.secret = random.chance(0.3)
      ? { secret: Buffer.from('s'), hideAvps: random.chance(0.5) }
      : {};
    this.ledger = new Ledger(this.check, this.count);
    this.faults = {
      loss: random.pick([0, 0.05, 0.15, 0.3]),
      duplicates: random.pick([0, 0.1]),
      delayMs: random.pick([2, 50, 800]),
    };
    this.connectNetwork();
    this.startLns();

    const context = {
      ...recordingContext(clock, random),
      onEvent: (event) => this.ledger.fromLac(event),
    };
    this.lac = world.lac({ lns: [lnsEntry(LNS, this.secret)], dialOut: ['*'] }, context).lac;
    this.callers = Array.from({ length: LINES }, (_, index) => {
      const caller = new Caller(this);
      const settings = {
        name: `line${index}`,
        rings: random.pick([1, 1, 2]),
        holdCode: random.pick([1, 2, 5, 13]),
        graceMs: random.pick([0, 5000]),
      };
      this.lac.addLine(lineSettings(settings), caller.open);
      return caller;
    });
    this.mischief = new Timer(clock, () => this.makeMischief());
    this.mischief.start(1000);
  }

  connectNetwork() {
    const { random } = this.world;
    this.monitor = new WireMonitor(this.secret.secret, this.check, this.count);
    this.world.route = (packet, from) => {
      this.lastArrival = this.world.clock.now() + this.faults.delayMs + 1;
      this.monitor[from === LAC ? 'fromLac' : 'fromLns'](packet);
      const { loss, duplicates, delayMs } = this.faults;
      const copies = random.chance(loss) ? 0 : 1 + Number(random.chance(duplicates));
      return Array.from({ length: copies }, () => random.between(1, delayMs));
    };
  }

  startLns() {
    const { clock, random } = this.world;
    const advertise = random.pick(['rfc3573', 'rfc3573', 'rfc3573', 'vendor529', 'none']);
    const context = {
      ...recordingContext(clock, random),
      onEvent: (event) => this.ledger.fromLns(event, advertise !== 'none'),
    };
    const startPpp = ({ calling, called }, link) => {
      const call = this.ledger.calls.get(calling ?? called);
      const end = new Timer(clock, () => link.ended('the program ended'));
      if (random.chance(0.25)) end.start(random.between(0, random.pick([500, 10_000])));
      const receive = (frame) => {
        this.ledger.checkFrame(call, frame);
        link.send(Caller.frameFor(call, random));
        return true;
      };
      return { receive, close: (done) => (end.stop(), done()) };
    };
    this.lns = this.world.lns(
      { advertise, startPpp, graceMs: 5000, ...this.secret },
      LNS,
      context,
    ).lns;
  }

  makeMischief() {
    const { random } = this.world;
    this.mischief.start(random.between(1000, 20_000));
    if (random.chance(0.02)) {
      this.count('LNS restarts');
      if (random.chance(0.5)) this.lns.stop();
      this.lns.close();
      this.startLns();
    } else if (random.chance(0.3)) {
      this.approachWrap();
    }
  }

  /**
   * Reaching the wrap by sending 65,000 messages would take most of the run, so the counters are
   * set forward.
   */
  approachWrap() {
    const ours = this.lac.router.upstreams[0].tunnel;
    const theirs = this.lns.endpoint.tunnels.find(({ id }) => id === ours?.peerId);
    if (theirs?.state !== 'established' || ours.backlog + theirs.backlog > 0) return;
    if (this.world.clock.now() < this.lastArrival || !this.monitor.setForward(theirs.id)) return;
    for (const [sender, receiver] of [
      [ours, theirs],
      [theirs, ours],
    ]) {
      sender.channel.nextNs = receiver.channel.expectedNs =
        0xffff - this.world.random.between(0, 20);
    }
  }

  newCall() {
    return this.ledger.open(String(++this.numbers));
  }

  dialOut() {
    this.lns.dial(this.newCall().number);
  }

  checkAtRest(call) {
    this.ledger.checkAtRest(call, this.lac.settled);
  }

  /** Ends the faults, and checks that all is as it was at the start. */
  finish() {
    const { world, lac, callers, check } = this;
    this.faults = { loss: 0, duplicates: 0, delayMs: 2 };
    this.mischief.stop();
    const rest = () => {
      for (const caller of callers) caller.timer.stop();
      world.run(SETTLE_MS);
      for (const { modem } of callers) modem.hangUp();
      world.run(SETTLE_MS);
    };
    rest();
    for (const caller of callers) caller.ring();
    world.run(10_000);
    check(
      callers.every(({ call }) => call.due),
      'a line did not answer again',
    );
    rest();

    const { lines, tunnels } = lac.status();
    check(
      lines.every(({ state, call }) => state === 'idle' && !call),
      'a line is not idle',
    );
    check(tunnels[0].sessions === 0 && this.lns.sessions === 0, 'a session was left behind');
    const leftOver = [...lac.endpoint.tunnels, ...this.lns.endpoint.tunnels];
    check(leftOver.length === 2, 'a tunnel was left behind');
    check(
      leftOver.every(({ channel }) => channel.early.size === 0 && channel.backlog <= 1),
      'a message was left behind',
    );
    lac.close();
    this.lns.close();
    world.run(100);
    check(world.clock.pending === 0, 'a timer was left behind');
  }
}

/** Adds to `totals` what happened, so that a test can see that the faults did occur. */
export function simulate(seed, calls, totals) {
  try {
    const simulation = new Simulation(seed, totals);
    const goal = (totals['calls connected'] ?? 0) + calls;
    const { clock } = simulation.world;
    while ((totals['calls connected'] ?? 0) < goal) {
      simulation.check(clock.now() < calls * 600_000, 'calls have stopped connecting');
      clock.advance(10_000);
    }
    simulation.finish();
  } catch (error) {
    throw new Error(`${error.message}; repeat it with: npm run simulate -- --seed ${seed}`, {
      cause: error,
    });
  }
}
