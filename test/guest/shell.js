import { execFile } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { until } from '../support/program.js';

/** Software emulation is slow. */
export const PATIENCE_MS = 120_000;

export const exec = (program, ...args) => promisify(execFile)(program, args);

export const shell = (script) => exec('sh', '-ec', script);

export const outputOf = (promise) =>
  promise.then(
    ({ stdout }) => ({ status: 0, text: stdout }),
    ({ code, stderr }) => ({ status: code, text: stderr }),
  );

/** All that a script prints, whether or not it fails. */
export const say = async (script) => (await shell(`{ ${script}; } 2>&1 || true`)).stdout;

export const succeeds = (promise) =>
  promise.then(
    () => true,
    () => false,
  );

/** Slow to ask again, as a probe that starts a program would take the guest's whole CPU. */
export const wait = (probe) =>
  until(
    async () => (await probe()) || sleep(200),
    () => String(probe),
    PATIENCE_MS,
  );

export const isListening = async (port) =>
  (await exec('ss', '-Huln', `sport = :${port}`)).stdout !== '';
