/** Finds programs on the PATH, and runs them as child processes with piped standard I/O. */
import { spawn } from 'node:child_process';
import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { UsageError } from '../core/errors.js';
import type { ByteStream, StreamListener } from '../core/ports.js';
import { explainSystemError } from './system.js';

const KILL_AFTER_MS = 3000;
/** A little more than the `child-timeout` that pppd is given for its scripts. */
export const SCRIPTS_TIMEOUT_MS = 32_000;
/** An exit status of this value or more is how a shell or pppd reports a crash. */
const CRASH_STATUS = 126;
const MAX_UNWRITTEN_BYTES = 512 * 1024;
const MAX_STDERR_CHARS = 1000;

/**
 * Splits a command into arguments at unquoted whitespace. Supports single and double quotes, and
 * does no shell expansion.
 */
export function splitCommand(command: string): string[] {
  const word = /(?:[^\s"']|"[^"]*"|'[^']*')+/g;
  if (command.replace(word, '').trim()) throw new UsageError('a quote is not closed');
  const argv = (command.match(word) ?? []).map((text) =>
    text.replace(/"([^"]*)"|'([^']*)'/g, '$1$2'),
  );
  if (argv.length === 0) throw new UsageError('name a program to run');
  return argv;
}

export function findProgram(program: string): string | undefined {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const paths = program.includes('/') ? [program] : folders.map((folder) => join(folder, program));
  return paths.find((path) => {
    try {
      accessSync(path, constants.X_OK);
      return statSync(path).isFile();
    } catch {
      return false;
    }
  });
}

export const isInstalled = (program: string): boolean => findProgram(program) !== undefined;

export interface ChildOptions {
  argv: readonly string[];
  environment?: Record<string, string>;
  /** Called with each non-empty line that the program writes to standard error. */
  onStderr: (text: string) => void;
  /**
   * If true, `close` only closes standard input and sends no SIGTERM. pppd treats end of input as a
   * hang-up, closes its output and waits for its scripts. A signal would make it kill the scripts.
   */
  isPppd?: boolean;
  /** After `close`, the time that the program has to exit starts only when this returns false. */
  isStillNeeded?: () => boolean;
}

export interface ChildStream extends ByteStream {
  /** Pauses or resumes reading the program's standard output. */
  pause(paused: boolean): void;
}

/** Runs a program, with no shell, as a byte stream over its standard input and output. */
export function spawnStream(
  { argv, environment, onStderr, isPppd = false, isStillNeeded }: ChildOptions,
  listener: StreamListener,
): ChildStream {
  const [program = '', ...args] = argv;
  // Give the child its own process group, because pppd signals its whole group when it exits.
  const child = spawn(program, args, { detached: true, env: { ...process.env, ...environment } });
  // The streams are undefined if this process has run out of file descriptors.
  const { stdin, stdout, stderr } = child as Partial<typeof child>;
  let closing = false;
  let crashed = true;
  let running = child.pid !== undefined;
  const exited = new Promise<string>((resolve) => {
    child.on('error', (error) => resolve(`cannot run ${program}: ${explainSystemError(error)}`));
    child.on('exit', (code, signal) => {
      running = false;
      crashed = code === null || code >= CRASH_STATUS;
      // Wait briefly, because final output such as a Terminate-Ack may still be in the pipe.
      setTimeout(
        resolve,
        20,
        `${program} ${signal ? `was ended by ${signal}` : `exited with status ${code ?? 0}`}`,
      );
    });
  });
  void exited.then((reason) => {
    for (const stream of [stdin, stdout, stderr]) stream?.destroy();
    if (!closing) listener.closed(reason, crashed);
  });
  stdin?.on('error', () => undefined).on('drain', () => listener.drain());
  stdout
    ?.on('error', () => undefined)
    .on('data', (bytes: Buffer) => closing || listener.data(bytes));
  let partialLine = '';
  const onStderrData = (text: string) => {
    const lines = (partialLine + text).split('\n').map((line) => line.slice(0, MAX_STDERR_CHARS));
    partialLine = lines.pop() ?? '';
    for (const line of lines) if (line.trim()) onStderr(line.trim());
  };
  stderr
    ?.setEncoding('utf8')
    .on('error', () => undefined)
    .on('data', onStderrData)
    .on('close', () => onStderrData('\n'));

  const signalGroup = (signal: NodeJS.Signals) => {
    try {
      if (running && child.pid) process.kill(-child.pid, signal);
    } catch {
      // The child has just exited, or is set-uid and cannot be signalled. A set-uid child exits
      // because its standard input is closed.
    }
  };
  return {
    write(bytes) {
      stdin?.write(bytes);
      return (stdin?.writableLength ?? 0) < MAX_UNWRITTEN_BYTES;
    },
    pause: (paused) => void (paused ? stdout?.pause() : stdout?.resume()),
    close(done) {
      closing = true;
      stdin?.end();
      if (!isPppd) signalGroup('SIGTERM');
      let killTimer: NodeJS.Timeout;
      const waitForExit = () => {
        if (isStillNeeded?.()) return void (killTimer = setTimeout(waitForExit, KILL_AFTER_MS));
        killTimer = setTimeout(() => {
          const runsScripts = isPppd && stdout?.readableEnded;
          const extraMs = runsScripts ? SCRIPTS_TIMEOUT_MS - KILL_AFTER_MS : 0;
          killTimer = setTimeout(signalGroup, extraMs, 'SIGKILL');
        }, KILL_AFTER_MS);
      };
      waitForExit();
      void exited.then(() => {
        clearTimeout(killTimer);
        done?.();
      });
    },
  };
}
