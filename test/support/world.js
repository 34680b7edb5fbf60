// The real LAC, LNS and emulator, joined on a virtual clock.
import { DRIVERS } from '../../src/settings/drivers.ts';
import { Counters } from '../../src/core/context.ts';
import { VirtualClock } from '../../src/core/virtual-clock.ts';
import { EmulatedModem } from '../../src/emulator/modem.ts';
import { InProcessCable } from '../../src/emulator/in-process.ts';
import { PERSONALITIES } from '../../src/emulator/personalities.ts';
import { TUNNEL_DEFAULTS } from '../../src/l2tp/handshake.ts';
import { Lac } from '../../src/lac/lac.ts';
import { Lns, LNS_LIMITS } from '../../src/lns/lns.ts';
import { LINE_DEFAULTS } from '../../src/modem/line-settings.ts';
import { seeded } from './random.js';
import { RawModem } from './raw-modem.js';
import { RawPeer } from './raw-peer.js';
import { join } from './wire.js';

export const LAC = { host: '192.0.2.1', port: 1701 };
export const LNS = { host: '192.0.2.2', port: 1701 };

const key = ({ host, port }) => `${host}:${port}`;

export const lnsEntry = (address, more) => ({
  name: key(address),
  address,
  preference: 1,
  hideAvps: false,
  ...more,
});

export const REAL_COMMAND_GAP = { commandGapMs: LINE_DEFAULTS.commandGapMs };

export const lineSettings = (more) => ({
  ...LINE_DEFAULTS,
  name: 'modem',
  device: '/dev/modem',
  drivers: DRIVERS,
  // A scripted modem is ready at once. Tests with an emulated one add `REAL_COMMAND_GAP`.
  commandGapMs: 15,
  holdCode: 5,
  holdKeepalive: 'auto',
  wen: false,
  lnsNames: [],
  ...more,
});

/** Returns a context that records its events. */
export function recordingContext(clock, random = seeded(1)) {
  const events = [];
  return {
    clock,
    events,
    random: random.bytes,
    counters: new Counters(),
    onEvent: (event) => events.push(event),
    named: (name) => events.filter(({ event }) => event === name),
    last: (name) => events.findLast(({ event }) => event === name),
  };
}

export class World {
  clock = new VirtualClock();
  /** The DNS table. A name that is not in it resolves to itself. */
  dns = new Map();
  /** Returns the delay of each delivered copy of a packet. An empty list drops the packet. */
  route = () => [1];
  receivers = new Map();

  constructor(seed = 1) {
    this.random = seeded(seed);
  }

  run(ms = 100) {
    this.clock.advance(ms);
  }

  network(address) {
    return {
      onPacket: (receive) => this.receivers.set(key(address), receive),
      resolve: (host, done) => this.clock.after(0, () => done(this.dns.get(host) ?? [host])),
      send: (packet, to) => {
        for (const delay of this.route(packet, address, to)) {
          this.clock.after(delay, () => this.receivers.get(key(to))?.(packet, address));
        }
      },
    };
  }

  lac(settings, context = recordingContext(this.clock, this.random), network = this.network(LAC)) {
    const defaults = {
      hostName: 'lac',
      lns: [lnsEntry(LNS)],
      listening: false,
      dialOut: [],
    };
    context.isTracing = settings?.trace;
    const lac = new Lac(context, { ...TUNNEL_DEFAULTS, ...defaults, ...settings }, network);
    lac.start();
    return { lac, log: context };
  }

  /** Starts an LNS. Each session's PPP is a stub, which is listed in `programs`. */
  lns(
    settings,
    address = LNS,
    context = recordingContext(this.clock, this.random),
    network = this.network(address),
  ) {
    const programs = [];
    const startPpp = (details, link) => {
      const program = { details, link, frames: [], closed: false };
      programs.push(program);
      return {
        receive: (frame) => program.frames.push(frame) > 0,
        close: (done) => ((program.closed = true), done()),
      };
    };
    const defaults = {
      hostName: 'lns',
      advertise: 'rfc3573',
      graceMs: 60_000,
      allows: () => true,
      startPpp,
    };
    const lns = new Lns(
      context,
      { ...TUNNEL_DEFAULTS, ...LNS_LIMITS, ...defaults, ...settings },
      network,
    );
    return { lns, programs, log: context };
  }

  rawPeer(options, address = LNS, to = LAC) {
    const network = this.network(address);
    const peer = new RawPeer((packet) => network.send(packet, to), options);
    network.onPacket((packet) => peer.receive(packet));
    return peer;
  }

  /** Set `modem.signals` for control lines, and `modem.full` to block writes. */
  rawModem(replies, signals) {
    const defer = (action) => this.clock.after(0, action);
    const modem = new RawModem((bytes) => defer(() => modem.listener?.data(bytes)), replies);
    const port = {
      write: (bytes) => (modem.receive(bytes), !modem.full),
      cancelWrite: () => undefined,
      flush: defer,
      setDtr: (_on, done) => defer(() => done(false)),
      readSignals: (done) => defer(() => done(modem.signals)),
      close: () => (modem.listener = undefined),
    };
    modem.signals = signals;
    modem.open = (listener, done) => defer(() => ((modem.listener = listener), done(port)));
    return modem;
  }

  emulatedModem({ personality = 'si2493', quirks = [], controlLines = true, ...options } = {}) {
    const far = { bytes: Buffer.alloc(0), events: [] };
    const modem = new EmulatedModem(
      this.clock,
      {
        personality: PERSONALITIES[personality],
        quirks: new Set(quirks),
        speed: 33_600,
        trainingMs: 1000,
        ...options,
      },
      {
        receive: (bytes) => (far.bytes = join(far.bytes, bytes)),
        onModemEvent: (event) => far.events.push(event),
      },
    );
    const commands = () =>
      far.events.filter(({ event }) => event === 'command').map(({ text }) => text);
    return { modem, far, commands, cable: new InProcessCable(this.clock, modem, controlLines) };
  }
}

/** A LAC between a scripted modem and a scripted LNS, with its tunnel up and its line idle. */
export function scripted({
  line: lineOptions,
  lac: lacOptions,
  peer: peerOptions,
  replies,
  signals,
} = {}) {
  const world = new World();
  const peer = world.rawPeer(peerOptions);
  const modem = world.rawModem(replies, signals);
  const { lac, log } = world.lac(lacOptions);
  const line = lac.addLine(lineSettings(lineOptions), modem.open);
  const run = (ms) => world.run(ms);
  const say = (...lines) => (modem.say(...lines), run());
  const send = (...parts) => (modem.transmit(join(...parts)), run());
  const call = (...result) => (say('RING'), say(...(result.length ? result : ['CONNECT 33600'])));
  run(1000);
  return { world, peer, modem, lac, log, line, run, say, send, call };
}

/** Like `scripted`, but with an emulated modem, which has its own states and timing. */
export function emulated({
  line: lineOptions,
  lac: lacOptions,
  peer: peerOptions,
  ...modemOptions
} = {}) {
  const world = new World();
  const peer = world.rawPeer(peerOptions);
  const emulator = world.emulatedModem(modemOptions);
  const { lac, log } = world.lac(lacOptions);
  let takesCalls = true;
  const settings = lineSettings({ ...REAL_COMMAND_GAP, ...lineOptions });
  const line = lac.addLine(settings, emulator.cable.open, () => takesCalls);
  const setDraining = (on) => ((takesCalls = !on), line.reevaluate());
  const run = (ms) => world.run(ms);
  const call = () => (emulator.modem.ring(), run(2000));
  run(10_000);
  return { world, peer, lac, log, line, run, call, setDraining, ...emulator };
}

/** Like `scripted`, with a call that is already connected. */
export function connectedCall(options) {
  const rig = scripted(options);
  rig.call();
  return rig;
}
