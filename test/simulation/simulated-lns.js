import { Timer } from '../../src/core/clock.ts';
import { lcp, readPacket, u32 } from '../support/wire.js';
import { lnsEntry, recordingContext } from '../support/world.js';
import { Caller, isLcp } from './caller.js';
import { PacketRewriter, MAKES } from './lns-makes.js';
import { WireMonitor } from './wire-monitor.js';

const ECHO_INTERVAL_MS = 10_000;

/** A holdline LNS that imitates the behaviour of another maker's LNS. It can be restarted. */
export class SimulatedLns {
  /** When it last started. Infinity while it is down. */
  upSince = 0;
  /** When it last lost its tunnels for a reason that the LAC could not prevent. */
  disruptedAt = -Infinity;
  /** For each empty tunnel, the timer that closes it. */
  closeTimers = new Map();

  constructor(simulation, host) {
    const { world, check, count } = simulation;
    const { clock, random } = world;
    Object.assign(this, { simulation, world, clock, random, check, count });
    const make = random.pick(Object.keys(MAKES));
    count(`LNS: ${make}`);
    this.behaviour = MAKES[make];
    this.rewriter = new PacketRewriter(random);
    this.secret =
      random.chance(0.3) && !this.behaviour.noSecret
        ? { secret: Buffer.from('s'), hideAvps: random.chance(0.5) }
        : {};
    this.entry = lnsEntry(
      { host, port: 1701 },
      { preference: random.pick([1, 2]), ...this.secret },
    );
    this.monitor = new WireMonitor(this.secret.secret, check, count);
    this.reboot = new Timer(clock, () => this.start());
    this.start();
  }

  start() {
    const { clock, random, simulation, entry } = this;
    const advertise = random.pick(['rfc3573', 'rfc3573', 'rfc3573', 'vendor529', 'none', 'none']);
    const dispatcher = simulation.createDispatcher((event) =>
      simulation.operator.fromLns(event, library),
    );
    const onEvent = (event) => {
      simulation.callTracker.fromLns(event, advertise !== 'none', entry.name);
      dispatcher.enqueue(event);
    };
    const context = { ...recordingContext(clock, random), onEvent };
    const startPpp = (details, link) => this.startPpp(details, link);
    const settings = { advertise, startPpp, graceMs: 5000, ...this.secret };
    this.lns = this.world.lns(settings, entry.address, context, this.network()).lns;
    const library = dispatcher.wrap(this.lns, ['hangUp']);
    this.upSince = clock.now();
  }

  restart() {
    const { random } = this;
    this.count('LNS restarts');
    if (random.chance(0.5)) this.lns.stop();
    this.close();
    this.disruptedAt = this.clock.now();
    this.upSince = Infinity;
    this.reboot.start(random.pick([0, 0, 3000, 45_000]) * random.fraction());
  }

  close() {
    this.lns.close();
    this.watchForEmpty();
  }

  network() {
    const { address } = this.entry;
    const front = this.world.network(address);
    const back = this.rewriter.otherPort ? this.world.network({ ...address, port: 4000 }) : front;
    return {
      send: (packet, to) => {
        if (packet[0] & 0x80) {
          this.monitor.fromLns(packet);
          this.watchForEmpty();
        }
        back.send(this.rewriter.rewrite(packet), to);
      },
      onPacket: (receive) => {
        const onReceive = (packet, from) => {
          if (!(packet[0] & 0x80)) return receive(packet, from);
          const changed = this.applyReceiveFaults(packet);
          if (changed) receive(changed, from);
          this.watchForEmpty();
        };
        front.onPacket(onReceive);
        back.onPacket(onReceive);
      },
    };
  }

  /**
   * Applies this make's faults to a received control packet. Undefined means that it is dropped.
   */
  applyReceiveFaults(packet) {
    const { strictZlb, cdnToZero } = this.behaviour;
    const [id, session, ns] = [4, 6, 8].map((at) => packet.readUInt16BE(at));
    const tunnel = this.lns.endpoint.byId.get(id);
    if (!tunnel) return packet;
    if (packet.length === 12) {
      return strictZlb && ns !== tunnel.channel.expectedNs ? undefined : packet;
    }
    if (!cdnToZero || session !== 0 || readPacket(packet).name !== 'CDN') return packet;
    // Redirect it to a session that does not exist, so that the LNS only acknowledges it.
    if (cdnToZero.ignores) return Buffer.from(packet).fill(0xff, 6, 8);
    this.clock.after(cdnToZero.afterMs, () => {
      const calls = [...tunnel.sessions.byId.values()].filter(
        ({ state }) => state === 'established',
      );
      this.check(calls.length === 0, 'a call ended for what another call did');
      if (cdnToZero.silently) tunnel.discard('a CDN to session 0');
      else tunnel.close({ result: 2 });
    });
    return packet;
  }

  watchForEmpty() {
    const { emptyMs, onlyAfterCall } = this.behaviour;
    if (emptyMs === undefined) return;
    const isEmpty = ({ state, sessions }) =>
      state === 'established' && sessions.size === 0 && (sessions.wasUsed || !onlyAfterCall);
    for (const [tunnel, cancel] of this.closeTimers) {
      if (isEmpty(tunnel)) continue;
      cancel();
      this.closeTimers.delete(tunnel);
    }
    for (const tunnel of this.lns.endpoint.byId.values()) {
      if (!isEmpty(tunnel) || this.closeTimers.has(tunnel)) continue;
      const close = () => (this.count('empty tunnels closed'), tunnel.close({ result: 1 }));
      this.closeTimers.set(tunnel, this.clock.after(emptyMs, close));
    }
  }

  /** A fake PPP: it answers each frame with one, may end early, and drops a silent caller. */
  startPpp({ calling, called }, link) {
    const { clock, random, behaviour } = this;
    const { callTracker, causeChecker } = this.simulation;
    const call = callTracker.calls.get(calling ?? called);
    let lastReceivedAt = clock.now();
    const end = new Timer(clock, () => link.ended('the program ended'));
    const echo = new Timer(clock, () => {
      echo.start(ECHO_INTERVAL_MS);
      if (clock.now() - lastReceivedAt > 2.5 * ECHO_INTERVAL_MS) causeChecker.onSilentCaller(call);
      if (clock.now() - lastReceivedAt < behaviour.silentMs) return link.send(lcp(9, 1, u32(0)));
      link.ended('the caller is silent');
    });
    if (random.chance(0.25)) end.start(random.between(0, random.pick([500, 10_000])));
    if (behaviour.silentMs) echo.start(ECHO_INTERVAL_MS);
    const receive = (frame) => {
      lastReceivedAt = clock.now();
      if (isLcp(frame)) return true;
      callTracker.checkFrame(call, frame);
      link.send(Caller.frameFor(call, random));
      return true;
    };
    return { receive, close: (done) => (end.stop(), echo.stop(), done()) };
  }
}
