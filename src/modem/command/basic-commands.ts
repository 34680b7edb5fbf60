/** Basic command sequences used in setting a modem up: sync, send, reset and read a value. */
import { isTrustedOk, type Dialog, type Reply, type Script } from './dialog.js';

/** Turns echo off and selects results as words, because numeric codes above 8 differ by vendor. */
const VERBOSE_NO_ECHO = 'ATE0V1Q0';
const SYNC_TIMEOUT_MS = 1000;
/**
 * A Hayes modem may take 2.6 s to reply OK to a reset. Modems may also ignore commands for a while
 * after one.
 */
const RESET_TIMEOUT_MS = 3500;
const RESET_SETTLE_MS = 100;
const TRIES_AFTER_RESET = 5;

/** Thrown by `sync` when the modem does not respond. `setUp` catches it. */
export class NoResponse extends Error {}

export const isNumericResult = (text: string): boolean => /^\d{1,3}$/.test(text);

/**
 * Sends ATE0V1Q0 until the modem replies OK, and returns whether it did. The first try may be lost
 * to a partial command line or a pager prompt.
 */
export function* trySync(dialog: Dialog, tries = 2): Script<boolean> {
  for (let tried = 0; tried < tries; tried++) {
    const reply = yield* dialog.send(`${VERBOSE_NO_ECHO}\r`, { timeoutMs: SYNC_TIMEOUT_MS });
    if (isTrustedOk(reply)) return true;
  }
  return false;
}

/** Like `trySync`, but throws `NoResponse` on failure. */
export function* sync(dialog: Dialog, tries?: number): Script<void> {
  if (!(yield* trySync(dialog, tries))) throw new NoResponse();
}

/**
 * Sends a command. After a timeout, throws `NoResponse` unless the modem still responds to `sync`.
 * Callers can therefore treat a timeout as a refusal.
 */
export function* sendCommand(dialog: Dialog, command: string): Script<Reply> {
  const reply = yield* dialog.command(command);
  if (reply.status === 'timeout') yield* sync(dialog);
  return reply;
}

export function* accepts(dialog: Dialog, command: string): Script<boolean> {
  return (yield* sendCommand(dialog, command)).status === 'ok';
}

/**
 * Sends a reset command, and then syncs, because the stored profile may select echo, numeric
 * results or no results. Returns the reply to the reset.
 */
export function* reset(dialog: Dialog, command: string): Script<Reply> {
  const reply = yield* dialog.command(command, {
    timeoutMs: RESET_TIMEOUT_MS,
    isFinalLine: isNumericResult,
  });
  yield* dialog.pause(RESET_SETTLE_MS);
  // After a timeout, sync twice: the first OK may be the late reply to the reset.
  if (reply.status === 'timeout') yield* sync(dialog, TRIES_AFTER_RESET);
  yield* sync(dialog, TRIES_AFTER_RESET);
  return reply;
}

/** Returns the number in a reply, or undefined if it has none or only a range such as `(0-13)`. */
export function readValue({ lines }: Reply): number | undefined {
  const digits = lines.map((line) => /^(?:\+?\w+ *[:=] *)?(\d+)$/.exec(line)?.[1]).find(Boolean);
  return digits === undefined ? undefined : Number(digits);
}
