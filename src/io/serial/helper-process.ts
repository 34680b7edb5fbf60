/**
 * Starts a helper process (see `helper.ts`), sends requests to it, and detects when it exits or
 * stops responding.
 */
import { fork, type ChildProcess } from 'node:child_process';
import type { Socket } from 'node:net';
import { Failure } from '../../core/errors.js';
import { printable } from '../../core/text.js';
import { explainSystemError } from '../system.js';
import type { HelperResponse, HelperRequest } from './helper-main.js';

/** Each port has a thread, which reserves 8 MB of address space. A 32-bit machine has little. */
const PORTS_PER_HELPER = 64;
/**
 * How long a helper with no ports stays alive. It is longer than a line's delay before it tries to
 * open its port again.
 */
const LINGER_MS = 2000;
/**
 * The watchdog's interval. It counts checks and not elapsed time, so that a pause of this process
 * is not mistaken for a hung helper.
 */
const CHECK_MS = 1000;
const MAX_SILENT_CHECKS = { starting: 30, running: 3 };
/** No port has the number 0, so the helper replies at once without using a thread. */
const PING: HelperRequest = { port: 0, call: 'get' };

export class HelperEnded extends Failure {}

const helpers = new Set<HelperProcess>();

const ignore = () => undefined;

export const helperPids = (): number[] => [...helpers].flatMap(({ child }) => child.pid ?? []);

/**
 * Sends SIGCONT to each helper at exit. A stopped helper would keep its modems off hook forever.
 */
const continueAllHelpers = () => helpers.forEach(({ child }) => child.kill('SIGCONT'));

export class HelperProcess {
  /** Resolves when the process has started or has failed to start. */
  readonly ready: Promise<void>;
  readonly child: ChildProcess;
  /** Maps each port to the callback for the process's exit, or to undefined if it is closing. */
  private readonly ports = new Map<number, ((reason: string) => void) | undefined>();
  private readonly pendingRequests = new Map<
    number,
    (response: HelperResponse | HelperEnded) => void
  >();
  private readonly watchdogTimer = setInterval(() => this.checkLiveness(), CHECK_MS).unref();
  private phase: keyof typeof MAX_SILENT_CHECKS = 'starting';
  private ended: HelperEnded | undefined;
  private silentChecks = 0;
  private stderrError: string | undefined;
  private lingerTimer: NodeJS.Timeout | undefined;
  private resolveReady: () => void = ignore;

  static findOrStart(): HelperProcess {
    return [...helpers].find(({ ports }) => ports.size < PORTS_PER_HELPER) ?? new HelperProcess();
  }

  private constructor() {
    this.ready = new Promise((resolve) => (this.resolveReady = resolve));
    this.child = fork(new URL('helper-main.js', import.meta.url), {
      env: { ...process.env, NODE_OPTIONS: '', UV_THREADPOOL_SIZE: String(PORTS_PER_HELPER) },
      execArgv: [],
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
      detached: true,
    });
    (this.child.stderr as Socket | undefined)
      ?.unref()
      .on('error', ignore)
      .on('data', (text) => (this.stderrError ??= /^\w*Error\b.{0,200}/m.exec(String(text))?.[0]));
    this.child.on('message', (message: HelperResponse | 'ready') => this.onMessage(message));
    this.child.on('error', (error) => this.end(`failed (${explainSystemError(error)})`));
    this.child.on('exit', (status, signal) => {
      const how = () => printable(this.stderrError ?? signal ?? `status ${status ?? 0}`);
      // Wait one loop iteration, because the error text may still be in the stderr pipe.
      setImmediate(() => this.end(`ended (${how()})`));
    });
    if (!process.listeners('exit').includes(continueAllHelpers)) {
      process.on('exit', continueAllHelpers);
    }
    helpers.add(this);
  }

  add(port: number, onExit: (reason: string) => void): void {
    clearTimeout(this.lingerTimer);
    this.ports.set(port, onExit);
    this.child.ref();
  }

  /** Marks a port as closing. A helper with only closing ports does not keep this process alive. */
  markClosing(port: number): void {
    if (this.ports.has(port)) this.ports.set(port, undefined);
    if ([...this.ports.values()].some(Boolean)) return;
    this.child.unref();
    this.child.channel?.unref();
  }

  remove(port: number): void {
    this.ports.delete(port);
    if (this.ports.size > 0) return;
    this.lingerTimer = setTimeout(() => this.end('was no longer needed'), LINGER_MS).unref();
  }

  /** Sends a request and returns its result. Each port may have only one request in progress. */
  async sendRequest(request: HelperRequest): Promise<unknown> {
    await this.ready;
    if (this.ended) throw this.ended;
    const response = await new Promise<HelperResponse | HelperEnded>((resolve) => {
      this.pendingRequests.set(request.port, resolve);
      this.child.send(request, ignore);
    });
    this.pendingRequests.delete(request.port);
    if (response instanceof HelperEnded) throw response;
    if (response.error !== undefined) throw new Error(response.error);
    return response.value;
  }

  private onMessage(message: HelperResponse | 'ready'): void {
    this.silentChecks = 0;
    this.phase = 'running';
    if (message === 'ready') this.resolveReady();
    else this.pendingRequests.get(message.port)?.(message);
  }

  /**
   * Pings the helper while requests are pending, and kills it if it stops responding. Slow
   * operations run on its threads, so it must still answer pings.
   */
  private checkLiveness(): void {
    if (this.phase === 'running' && this.pendingRequests.size === 0) return;
    if (++this.silentChecks > MAX_SILENT_CHECKS[this.phase]) this.end('stopped answering');
    else if (this.phase === 'running') this.child.send(PING, ignore);
  }

  private end(how: string): void {
    if (!helpers.delete(this)) return;
    const reason = `holdline's helper process for serial ports ${how}`;
    const hint = "check the machine's memory and its limit on processes, or install holdline again";
    const ended = (this.ended = new HelperEnded(`${reason}; ${hint}`));
    clearInterval(this.watchdogTimer);
    this.child.unref();
    this.child.channel?.unref();
    this.child.kill('SIGKILL');
    this.resolveReady();
    this.ports.forEach((onExit) => onExit?.(reason));
    this.pendingRequests.forEach((resolve) => resolve(ended));
  }
}
