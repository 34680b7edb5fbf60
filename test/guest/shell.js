// Helpers for running commands and waiting for conditions inside the guest.
import { execFile } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { until } from '../support/program.js';

/** The timeout for each wait. It is long because QEMU emulates the CPU in software. */
export const GUEST_TIMEOUT_MS = 240_000;

export const exec = (program, ...args) => promisify(execFile)(program, args);

export const shell = (script) => exec('sh', '-ec', script);

/** Resolves to a command's exit status, with its stdout on success or its stderr on failure. */
export const outputOf = (promise) =>
  promise.then(
    ({ stdout }) => ({ status: 0, text: stdout }),
    ({ code, stderr }) => ({ status: code, text: stderr }),
  );

/** Runs a script and resolves to its stdout and stderr together, even if the script fails. */
export const shellOutput = async (script) => (await shell(`{ ${script}; } 2>&1 || true`)).stdout;

export const succeeds = (promise) =>
  promise.then(
    () => true,
    () => false,
  );

/**
 * Polls `probe` until it returns a truthy value. It pauses between attempts, because a probe that
 * starts a process would otherwise use all of the guest's CPU.
 */
export const wait = (probe) =>
  until(
    async () => (await probe()) || sleep(200),
    () => String(probe),
    GUEST_TIMEOUT_MS,
  );

export const isListening = async (port) =>
  (await exec('ss', '-Huln', `sport = :${port}`)).stdout !== '';
