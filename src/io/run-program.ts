/** Runs a short program in the background, with no shell. */
import { spawn, type ChildProcess } from 'node:child_process';
import type { StartProgram } from '../core/ports.js';
import { explainSystemError } from './system.js';

const MAX_STDERR_CHARS = 300;
/** The program's last error output may still be in the pipe when it exits. */
const STDERR_WAIT_MS = 20;

export const runProgram: StartProgram = (
  { argv: [program = '', ...args], input, environment },
  done,
) => {
  let child: ChildProcess | undefined;
  let stderr = '';
  let doneTimer: NodeJS.Timeout | undefined;
  let isKilled = false;
  const closePipes = () => [child?.stdin, child?.stderr].forEach((pipe) => pipe?.destroy());
  const finish = (failure?: string) => {
    if (isKilled) return;
    doneTimer ??= setTimeout(
      () => {
        closePipes();
        const lastLine = stderr.trim().split('\n').at(-1);
        done(failure && lastLine ? `${failure} (${lastLine})` : failure);
      },
      failure ? STDERR_WAIT_MS : 0,
    );
  };
  const onError = (error: unknown) => finish(`cannot be run: ${explainSystemError(error)}`);
  try {
    // The program gets its own process group, so that its children can be killed with it.
    const env = { ...process.env, ...environment };
    child = spawn(program, args, { env, detached: true, stdio: ['pipe', 'ignore', 'pipe'] });
  } catch (error) {
    onError(error);
  }
  child?.on('error', onError).on('exit', (status, signal) => {
    if (signal) finish(`was ended by ${signal}`);
    else finish(status === 0 ? undefined : `exited with status ${status ?? ''}`);
  });
  // A program need not read its input.
  child?.stdin?.on('error', () => undefined).end(input);
  child?.stderr
    ?.setEncoding('utf8')
    .on('error', () => undefined)
    .on('data', (text: string) => (stderr = (stderr + text).slice(-MAX_STDERR_CHARS)));

  return () => {
    isKilled = true;
    clearTimeout(doneTimer);
    closePipes();
    child?.unref();
    try {
      if (child?.pid && !doneTimer) process.kill(-child.pid, 'SIGKILL');
    } catch {
      // The program has just exited, or is set-uid and cannot be signalled.
    }
  };
};
