/** The real clock and context, a polling wait, and messages for common system errors. */
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Clock } from '../core/clock.js';
import { Counters, type Context } from '../core/context.js';
import { codeOf, messageOf } from '../core/errors.js';
import type { EventSink } from '../core/events.js';

/** A timer that fires this late shows that the process was stopped or starved of CPU. */
const STALL_MS = 200;
/**
 * How long timers are deferred after a stall. Reading the backlog takes several loop iterations.
 */
const CATCH_UP_MS = 50;

let deferredActions: (() => void)[] | undefined;

/**
 * Runs a timer's action after pending input has been read. Node runs due timers before it polls for
 * I/O, so a timeout could fire although the reply had arrived in time. `setImmediate` runs after
 * the poll.
 */
function runAfterPendingReads(action: () => void, lateMs: number): void {
  if (!deferredActions && lateMs > STALL_MS) {
    deferredActions = [];
    setTimeout(() => {
      deferredActions?.forEach((deferred) => setImmediate(deferred));
      deferredActions = undefined;
    }, CATCH_UP_MS);
  }
  if (deferredActions) deferredActions.push(action);
  else setImmediate(action);
}

export const systemClock: Clock = {
  now: () => performance.now(),
  date: () => new Date(),
  after(ms, action) {
    const delayMs = Math.max(0, ms);
    const due = performance.now() + delayMs;
    let cancelled = false;
    const runUnlessCancelled = () => {
      if (!cancelled) action();
    };
    const timer = setTimeout(
      () => runAfterPendingReads(runUnlessCancelled, performance.now() - due),
      delayMs,
    );
    return () => {
      cancelled = true;
      clearTimeout(timer);
    };
  },
};

export const systemContext = (onEvent: EventSink, clock = systemClock): Context => ({
  clock,
  onEvent,
  random: randomBytes,
  counters: new Counters(),
});

/** Polls `condition` until it is true. Returns false if `timeoutMs` passes first. */
export async function waitUntil(condition: () => boolean, timeoutMs: number): Promise<boolean> {
  const deadline = performance.now() + timeoutMs;
  while (!condition()) {
    if (performance.now() > deadline) return false;
    await sleep(5);
  }
  return true;
}

const EXPLANATIONS: Record<string, string> = {
  ENOENT: 'no such file or folder; check the path',
  ENOTDIR: 'a part of the path is not a folder; check the path',
  EEXIST: 'something else is there already; choose another path',
  EISDIR: 'it is a folder; name a file',
  EACCES: 'permission denied; check the owner and mode, or run as a user who has access',
  EROFS: 'the file system is read-only; choose another path',
  ENOSPC: 'the disk is full; free some space',
  EAGAIN: 'the pipe is full; start a program that reads it',
  EADDRINUSE: 'the address is in use; stop what holds it, or choose another',
  EADDRNOTAVAIL: 'this machine has no such address; use one of its own',
};

/** Returns a message with the cause and the fix for a known errno, or else the error's message. */
export const explainSystemError = (error: unknown): string =>
  EXPLANATIONS[codeOf(error) ?? ''] ?? messageOf(error);
