// What each case in a guest is made of: programs, callers, and a record of what they did.
import { writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { HOLDLINE, Program } from '../support/program.js';
import { Caller } from './parts/caller.js';
import { exec, PATIENCE_MS } from './shell.js';

export class Stage {
  programs = new Map();
  callers = [];
  /** A command that each holdline is started by. */
  launcher = [];
  limitMs = PATIENCE_MS;
  /** For the last case of a guest, when it has more programs than are worth stopping in turn. */
  leavesRunning = false;

  constructor(name) {
    this.path = (file) => `/run/results/${name}.${file.replaceAll('/', '-')}`;
  }

  start(name, command, ...args) {
    // In a group of its own, as l2tpns and pppd signal their whole group when they stop.
    const program = new Program(command, args, { detached: true });
    program.limitMs = this.limitMs;
    this.programs.set(name, program);
    return program;
  }

  holdline(command, ...args) {
    const node = [...this.launcher, process.execPath];
    return this.start(command, ...node, HOLDLINE, command, '--json', ...args);
  }

  /** By a program other than ours, so that it shows what was really on the wire. */
  async capture() {
    const what = ['-i', 'lo', '-f', 'udp port 1701', '-w', this.path('wire.pcapng')];
    await this.start('dumpcap', 'dumpcap', '-q', ...what).printed('File:');
  }

  addCaller(emulatorOptions) {
    const caller = new Caller(`caller${this.callers.length + 1}`);
    this.callers.push(caller);
    return caller.plug(emulatorOptions);
  }

  /** Starts `run` or `serve` on every caller's modem. */
  async startBridge(command, ...flags) {
    const devices = this.callers.map(({ device }) => device);
    const observed = ['--trace', '--pcap', this.path('pcap')];
    this.bridge = this.holdline(command, ...devices, '--hold-timeout', '1m', ...observed, ...flags);
    await this.bridge.event('tunnel-up');
    await this.bridge.event('line-ready', devices.length);
  }

  /** Does something, and waits for the bridge's next event of that name. */
  async expecting(name, action) {
    const nth = this.bridge.named(name).length + 1;
    await action();
    return this.bridge.event(name, nth);
  }

  async hold({ modem }, ms) {
    await this.expecting('hold', () => modem.play('hold'));
    await sleep(ms);
    await modem.play('resume');
  }

  hangUp({ modem }) {
    return this.expecting('call-record', () => modem.play('hangup'));
  }

  /** Stops everything, and returns the events of each holdline. */
  async strike() {
    const events = {};
    for (const [name, program] of [...this.programs].reverse()) {
      // dumpcap takes packets from the kernel in blocks, and would miss the last.
      if (name === 'dumpcap') await sleep(1500);
      if (!this.leavesRunning) {
        await Promise.race([program.stop(), sleep(20_000, undefined, { ref: false })]);
      }
      writeFileSync(this.path(`${name}.log`), program.stdout + program.stderr);
      events[name] = program.events;
    }
    for (const { name, modem, log } of this.callers) {
      await modem?.stop();
      writeFileSync(this.path(`${name}.log`), log);
    }
    return events;
  }
}

/**
 * Plays the cases that the command line names, as `NAME` or `NAME=WORD,WORD`, and writes down what
 * each returns. `around` does what every case needs before or after its `play`.
 */
export async function playCases(cases, around = (play) => play()) {
  await exec('ip', 'link', 'set', 'lo', 'up', 'multicast', 'on');
  for (const [name, words] of process.argv.slice(2).map((word) => word.split('='))) {
    const stage = new Stage(name);
    const play = () => cases[name](stage, words?.split(','));
    const outcome = await around(play, stage).catch((error) => ({ error: error.stack }));
    const events = await stage.strike();
    writeFileSync(stage.path('json'), JSON.stringify({ ...outcome, events }));
  }
  process.exit(0);
}
