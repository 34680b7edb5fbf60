/**
 * Makes the calls that may wait for a port's hardware in another process, with a thread for each
 * port. No data passes through it.
 *
 * The last close of a port whose modem takes nothing waits 30 s, and a USB adapter that has hung
 * costs 5 s a call. serialport makes such calls on libuv's four threads, which every port, file and
 * name look-up shares, and a library cannot add to those. Nor can a process exit during a close.
 */
import { fork, type ChildProcess } from 'node:child_process';
import type { Signals } from '../../core/ports.js';
import type { Controls, PortOptions } from './controls.js';
import type { Answer, Request } from './helper-main.js';
import { systemClock } from '../system.js';

/** Each thread reserves 8 MB of addresses, and a 32-bit machine has few. */
const PORTS_A_HELPER = 64;
/** Just under the time that Linux gives a USB device to answer. */
const OPEN_TIMEOUT_MS = 4500;
/** Longer than a line waits to try its port again. */
const LINGER_MS = 2000;

const GONE = "holdline's helper process for serial ports ended";

const helpers = new Set<Helper>();
let lastPort = 0;

const ignore = () => undefined;

class Helper {
  /** For each port that is still wanted, what to call if the process ends. */
  readonly ports = new Map<number, ((reason: string) => void) | undefined>();
  readonly ready: Promise<unknown>;
  readonly child: ChildProcess;
  private readonly awaited = new Map<number, (answer: Answer) => void>();
  private linger: NodeJS.Timeout | undefined;

  constructor() {
    this.child = fork(new URL('helper-main.js', import.meta.url), {
      env: { ...process.env, NODE_OPTIONS: '', UV_THREADPOOL_SIZE: String(PORTS_A_HELPER) },
      execArgv: [],
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
      detached: true,
    });
    this.ready = new Promise((resolve) => {
      this.child.once('message', resolve).once('exit', resolve).once('error', resolve);
    });
    this.child.on('message', (answer: Answer) => this.awaited.get(answer.port)?.(answer));
    this.child.on('exit', () => this.end()).on('error', () => this.end());
    this.child.unref();
    helpers.add(this);
  }

  add(port: number, lost: (reason: string) => void): void {
    clearTimeout(this.linger);
    this.ports.set(port, lost);
    this.child.channel?.ref();
  }

  /** A port that is only waiting to close keeps no program from ending. */
  abandon(port: number): void {
    if (this.ports.has(port)) this.ports.set(port, undefined);
    if (![...this.ports.values()].some(Boolean)) this.child.channel?.unref();
  }

  remove(port: number): void {
    this.ports.delete(port);
    if (this.ports.size === 0) this.linger = setTimeout(() => this.end(), LINGER_MS).unref();
  }

  /** One at a time for each port. */
  ask(request: Request): Promise<unknown> {
    return new Promise((resolve, reject) => {
      if (!helpers.has(this)) return reject(new Error(GONE));
      this.awaited.set(request.port, ({ value, error }) => {
        this.awaited.delete(request.port);
        if (error === undefined) resolve(value);
        else reject(new Error(error));
      });
      this.child.send(request, ignore);
    });
  }

  private end(): void {
    if (!helpers.delete(this)) return;
    if (this.child.connected) this.child.disconnect();
    this.awaited.forEach((answer, port) => answer({ port, error: GONE }));
    this.ports.forEach((lost) => lost?.(GONE));
  }
}

export const helperPids = (): number[] => [...helpers].flatMap(({ child }) => child.pid ?? []);

/** The open goes on after its time limit, and `close` then waits for it. */
export function openInHelper(
  options: PortOptions,
  lost: (reason: string) => void,
): Controls & { opened: Promise<unknown> } {
  const helper = [...helpers].find(({ ports }) => ports.size < PORTS_A_HELPER) ?? new Helper();
  const port = ++lastPort;
  let last = helper.ready;
  const ask = <T>(call: Request['call'], argument?: unknown) => {
    const answer = last.then(() => helper.ask({ port, call, argument }));
    last = answer.catch(ignore);
    return answer as Promise<T>;
  };
  helper.add(port, lost);
  const opening = ask('open', options);
  const opened = helper.ready.then(
    () =>
      new Promise((resolve, reject) => {
        const cancel = systemClock.after(OPEN_TIMEOUT_MS, () => reject(new Error('timed out')));
        void opening.then(resolve, reject).finally(cancel);
      }),
  );
  return {
    opened,
    get: () => ask<Signals>('get'),
    set: (lines) => ask('set', lines),
    update: (settings) => ask('update', settings),
    setFlowControl: (on) => ask('setFlowControl', on),
    flush: () => ask('flush'),
    async close() {
      helper.abandon(port);
      await ask('close').catch(ignore);
      helper.remove(port);
    },
  };
}
