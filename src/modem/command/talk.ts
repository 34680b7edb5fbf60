/** The small exchanges that setting a modem up is made of. */
import { isSoundOk, type Dialog, type Reply, type Script } from './dialog.js';

/** No echo, results as words. Numeric codes above 8 differ by vendor. */
const TALK_PLAINLY = 'ATE0V1Q0';
const WAKE_TIMEOUT_MS = 1000;
/** A Hayes modem may take 2.6 s to say OK to a reset, and others are deaf for a while after. */
const RESET_TIMEOUT_MS = 3500;
const RESET_SETTLE_MS = 100;
const TRIES_AFTER_RESET = 5;

export class WentMute extends Error {}

export const isNumericResult = (text: string): boolean => /^\d{1,3}$/.test(text);

/** The first try may be lost to half a command, or to a pager. */
export function* wake(dialog: Dialog, tries = 2): Script<boolean> {
  for (let tried = 0; tried < tries; tried++) {
    if (isSoundOk(yield* dialog.command(TALK_PLAINLY, WAKE_TIMEOUT_MS))) return true;
  }
  return false;
}

export function* rouse(dialog: Dialog, tries?: number): Script<void> {
  if (!(yield* wake(dialog, tries))) throw new WentMute();
}

/** A command that gets no answer counts as refused, so long as the modem still talks. */
export function* ask(dialog: Dialog, command: string): Script<Reply> {
  const reply = yield* dialog.command(command);
  if (reply.status === 'silent') yield* rouse(dialog);
  return reply;
}

export function* accepts(dialog: Dialog, command: string): Script<boolean> {
  return (yield* ask(dialog, command)).status === 'ok';
}

/** A stored profile may bring back echo, numeric results or none. False if it was refused. */
export function* reset(dialog: Dialog, command: string): Script<boolean> {
  const { status } = yield* dialog.command(command, RESET_TIMEOUT_MS, isNumericResult);
  yield* dialog.pause(RESET_SETTLE_MS);
  // The next OK may yet be the reset's.
  if (status === 'silent') yield* rouse(dialog, TRIES_AFTER_RESET);
  yield* rouse(dialog, TRIES_AFTER_RESET);
  return status !== 'error';
}

/** Undefined when the answer is no value: nothing, or a range such as `(0-13)`. */
export function readValue({ lines }: Reply): number | undefined {
  const digits = lines.map((line) => /^(?:\+?\w+ *[:=] *)?(\d+)$/.exec(line)?.[1]).find(Boolean);
  return digits === undefined ? undefined : Number(digits);
}
