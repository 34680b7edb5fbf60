// The guest side of a suite: runs each case and writes its result and logs to /run/results.
import { writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { HOLDLINE, Program } from '../support/program.js';
import { Caller } from './helpers/caller.js';
import { exec, GUEST_TIMEOUT_MS } from './shell.js';

/** Starts the programs and callers of one case, and stops them and saves their logs afterward. */
export class CaseContext {
  programs = new Map();
  callers = [];
  /** A command prefix, such as nsenter, that is used to start each holdline process. */
  launcher = [];
  limitMs = GUEST_TIMEOUT_MS;
  /**
   * If true, programs are not stopped when the case ends. Set it only in a guest's last case, when
   * stopping many programs one by one would take too long.
   */
  leavesRunning = false;

  constructor(name) {
    this.path = (file) => `/run/results/${name}.${file.replaceAll('/', '-')}`;
  }

  start(name, command, ...args) {
    // Use a separate process group, because l2tpns and pppd signal their whole group on exit.
    const program = new Program(command, args, { detached: true });
    program.limitMs = this.limitMs;
    this.programs.set(name, program);
    return program;
  }

  holdline(command, ...args) {
    const node = [...this.launcher, process.execPath];
    return this.start(command, ...node, HOLDLINE, command, '--json', ...args);
  }

  /** Captures L2TP traffic with dumpcap, so that the capture does not depend on holdline. */
  async capture() {
    const captureArgs = ['-i', 'lo', '-f', 'udp port 1701', '-w', this.path('wire.pcapng')];
    await this.start('dumpcap', 'dumpcap', '-q', ...captureArgs).printed('File:');
  }

  addCaller(emulatorOptions) {
    const caller = new Caller(`caller${this.callers.length + 1}`);
    this.callers.push(caller);
    return caller.plug(emulatorOptions);
  }

  /** Starts `run` or `serve` on every caller's modem. */
  async startBridge(command, ...flags) {
    const devices = this.callers.map(({ device }) => device);
    const traceFlags = ['--trace', '--pcap', this.path('pcap')];
    this.bridge = this.holdline(
      command,
      ...devices,
      '--hold-timeout',
      '1m',
      ...traceFlags,
      ...flags,
    );
    await this.bridge.event('tunnel-up');
    await this.bridge.event('line-ready', devices.length);
  }

  /** Runs `action`, then waits for the bridge's next event called `name` and returns it. */
  async eventAfter(name, action) {
    const nth = this.bridge.named(name).length + 1;
    await action();
    return this.bridge.event(name, nth);
  }

  async hold({ modem }, ms) {
    await this.eventAfter('hold', () => modem.play('hold'));
    await sleep(ms);
    await modem.play('resume');
  }

  hangUp({ modem }) {
    return this.eventAfter('call-record', () => modem.play('hangup'));
  }

  /** Makes a call that gets online, hangs up, and returns the log of the caller's pppd. */
  async logIn(caller, ...dialArgs) {
    const from = caller.log.length;
    await caller.goOnline(...dialArgs);
    await this.hangUp(caller);
    return caller.log.slice(from);
  }

  /** Stops the programs and callers, saves their logs, and returns the events of each program. */
  async stopAndSaveLogs() {
    const events = {};
    for (const [name, program] of [...this.programs].reverse()) {
      // dumpcap receives packets from the kernel in blocks. Wait, or it would miss the last block.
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
 * Runs the cases named on the command line, as `NAME` or `NAME=ARG,ARG`, and writes the result of
 * each to NAME.json. `wrapCase` adds the setup and cleanup that all cases of the suite share.
 */
export async function runCases(cases, wrapCase = (runCase) => runCase()) {
  await exec('ip', 'link', 'set', 'lo', 'up', 'multicast', 'on');
  for (const [name, caseArgs] of process.argv.slice(2).map((word) => word.split('='))) {
    const context = new CaseContext(name);
    const runCase = () => cases[name](context, caseArgs?.split(','));
    const outcome = await wrapCase(runCase, context).catch((error) => ({ error: error.stack }));
    const events = await context.stopAndSaveLogs();
    writeFileSync(context.path('json'), JSON.stringify({ ...outcome, events }));
  }
  process.exit(0);
}
