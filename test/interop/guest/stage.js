// What each call in the guest is made of: a real pppd that dials in through the emulator
// and the bridge.
import { execFile } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { HOLDLINE, Program, until } from '../../support/program.js';

const SERVER = '10.9.0.1';
/** Software emulation is slow. */
const PATIENCE_MS = 120_000;
const DOWNLOAD = randomBytes(80_000);

/** pppd is set to drop a silent caller after 6 s, and l2tpns after 15 s. */
export const HOLD_MS = 14_000;
export const L2TPNS_HOLD_MS = 22_000;

const CALLER =
  'ip netns exec caller pppd notty nodetach noauth noipdefault noccp user alice password wonderland lcp-echo-interval 0';

const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');
export const exec = (program, ...args) => promisify(execFile)(program, args);
const succeeds = (promise) =>
  promise.then(
    () => true,
    () => false,
  );
export const wait = (probe) => until(probe, undefined, PATIENCE_MS);
export const isListening = async (port) =>
  (await exec('ss', '-Huln', `sport = :${port}`)).stdout !== '';

export class Stage {
  programs = new Map();
  holdMs = HOLD_MS;

  constructor(name) {
    this.path = (file) => `/run/results/${name}.${file}`;
  }

  start(name, command, ...args) {
    // In a group of its own, as l2tpns and pppd signal their whole group when they stop.
    const program = new Program(command, args, { detached: true });
    program.limitMs = PATIENCE_MS;
    this.programs.set(name, program);
    return program;
  }

  holdline(command, ...args) {
    return this.start(command, process.execPath, HOLDLINE, command, '--json', ...args);
  }

  /** By a program other than ours, so that it shows what was really on the wire. */
  async capture() {
    await this.start(
      'dumpcap',
      'dumpcap',
      '-q',
      '-i',
      'lo',
      '-f',
      'udp port 1701',
      '-w',
      this.path('wire.pcapng'),
    ).printed('File:');
  }

  ping() {
    return succeeds(exec('ip', 'netns', 'exec', 'caller', 'ping', '-c', '1', '-W', '5', SERVER));
  }

  async dialIn(...flags) {
    this.modem = this.holdline(
      'emulate',
      '--link',
      '/run/modem',
      '--speed',
      56_000,
      '--exec',
      CALLER,
    );
    await this.modem.event('listening');
    this.bridge = this.holdline(
      'run',
      '/run/modem',
      '--lns',
      '127.0.0.1',
      '--hold-timeout',
      '1m',
      '--trace',
      '--pcap',
      this.path('pcap'),
      ...flags,
    );
    await Promise.all([this.bridge.event('tunnel-up'), this.bridge.event('line-ready')]);
    this.modem.type('call');
    await wait(() => this.ping());
  }

  async hold() {
    this.modem.type('hold');
    await this.bridge.event('hold');
    await sleep(this.holdMs);
    this.modem.type('resume');
  }

  /** Returns both checksums, and how much had come when the hold began. */
  async downloadAcrossHold() {
    const server = createServer((socket) =>
      socket.on('error', () => undefined).end(DOWNLOAD),
    ).listen(8000, SERVER);
    const file = '/run/download';
    const received = () => statSync(file, { throwIfNoEntry: false })?.size ?? 0;
    try {
      rmSync(file, { force: true });
      const client = this.start(
        'download',
        'ip',
        'netns',
        'exec',
        'caller',
        'socat',
        '-u',
        `TCP:${SERVER}:8000`,
        `CREATE:${file}`,
      );
      await wait(() => received() > 10_000);
      const bytesBeforeHold = received();
      await this.hold();
      await wait(() => client.status !== undefined);
      return {
        sent: sha256(DOWNLOAD),
        received: sha256(readFileSync(file)),
        shareBeforeHold: bytesBeforeHold / DOWNLOAD.length,
      };
    } finally {
      server.close();
    }
  }

  async hangUp() {
    this.modem.type('hangup');
    await this.bridge.event('call-record');
  }

  /** Stops everything, and returns the events of each holdline. */
  async strike() {
    const events = {};
    for (const [name, program] of [...this.programs].reverse()) {
      // dumpcap takes packets from the kernel in blocks, and would miss the last.
      if (name === 'dumpcap') await sleep(1500);
      await Promise.race([program.stop(), sleep(20_000, undefined, { ref: false })]);
      writeFileSync(this.path(`${name}.log`), program.stdout + program.stderr);
      events[name] = program.events;
    }
    return events;
  }
}
