import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

export const HOLDLINE = fileURLToPath(new URL('../../bin/holdline.js', import.meta.url));

/** Polls `probe`, and resolves to its first truthy value. `limitMs` only ends a failing test. */
export async function until(probe, describe = () => String(probe), limitMs = 30_000) {
  const startedAt = Date.now();
  for (;;) {
    const value = await probe();
    if (value) return value;
    const waitedMs = Date.now() - startedAt;
    if (waitedMs > limitMs) throw new Error(`timed out waiting for ${describe()}`);
    // Poll less often in a long wait, or the polling takes the CPU from what is being waited for.
    await sleep(Math.min(20 + waitedMs / 20, 250));
  }
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** A running program, with all that it has printed. */
export class Program {
  stdout = '';
  stderr = '';
  limitMs = 30_000;
  #events = [];
  #parsedLength = 0;

  constructor(command, args, options) {
    this.child = spawn(command, args.map(String), options);
    this.child.stdin?.on('error', () => undefined);
    for (const name of ['stdout', 'stderr']) {
      this.child[name]?.setEncoding('utf8').on('data', (text) => (this[name] += text));
    }
    this.exited = once(this.child, 'close').then(
      ([code, signal]) => (this.status = code ?? signal),
    );
  }

  /** The JSON Lines on its standard output. Each is parsed only once, because tests poll this. */
  get events() {
    const end = this.stdout.lastIndexOf('\n') + 1;
    if (end > this.#parsedLength) {
      const lines = this.stdout.slice(this.#parsedLength, end).split('\n');
      const added = lines.filter((line) => line.startsWith('{')).map((line) => JSON.parse(line));
      this.#events = [...this.#events, ...added];
      this.#parsedLength = end;
    }
    return this.#events;
  }

  /** Its standard output, parsed as one JSON value. If there is none, the error shows stderr. */
  get json() {
    if (!this.stdout) throw new Error(`status ${this.status}, and no output but:\n${this.stderr}`);
    return JSON.parse(this.stdout);
  }

  named(name) {
    return this.events.filter(({ event }) => event === name);
  }

  /** Waits for the nth event of that name. */
  event(name, nth = 1) {
    return until(
      () => this.named(name)[nth - 1],
      () => `${name} ${nth} in:\n${this.stdout}${this.stderr}`,
      this.limitMs,
    );
  }

  printed(text) {
    return until(
      () => (this.stdout + this.stderr).includes(text),
      () => `"${text}" in:\n${this.stdout}${this.stderr}`,
      this.limitMs,
    );
  }

  type(...lines) {
    this.child.stdin.write(`${lines.join('\n')}\n`);
  }

  async stop(signal = 'SIGTERM') {
    this.child.kill(signal);
    const kill = setTimeout(() => {
      this.child.kill('SIGKILL');
      // A child of the program may keep these pipes open.
      for (const pipe of [this.child.stdout, this.child.stderr]) pipe?.destroy();
    }, 15_000);
    await this.exited;
    clearTimeout(kill);
    return this.status;
  }
}
