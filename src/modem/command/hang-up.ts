/** Hangs a modem up from any mode, by ATH, DTR or the `+++` escape, and verifies the result. */
import { parseResult } from '../results.js';
import { isTrustedOk, type Dialog, type Reply, type Script } from './dialog.js';
import { CALL_IN_PROGRESS, readEndCause } from './end-causes.js';
import { endAudio } from './voice.js';

/** A little more than the one second of silence that V.250 modems require around `+++`. */
const GUARD_MS = 1100;
const DTR_OFF_MS = 400;
const SETTLE_MS = 200;
const SHORT_REPLY_MS = 1000;
const STALE_RESULT_MS = 100;
const MAX_STALE_ERRORS = 3;

/** Which control lines are wired. DTR is assumed to be wired until dropping it fails to hang up. */
export interface ControlLineWiring {
  dcd: boolean;
  dtr: boolean;
}

/** The mode that the modem is believed to be in. */
export type ModemMode = 'command' | 'connecting' | 'data' | 'voice';

export interface OnHook {
  /** The end cause, from key 60 of `AT#UD`. */
  cause: number | undefined;
}

/** How long to wait for a result after the CR that clears the command line, and after ATH. */
interface Timeouts {
  clearMs?: number;
  replyMs?: number;
}

const isNoCarrier = (text: string): boolean => parseResult(text).kind === 'no-carrier';

/** Sends ATH. In a call, modems reply with OK, with NO CARRIER, or with both in either order. */
export function* goOnHook(dialog: Dialog, timeoutMs?: number): Script<Reply> {
  const reply = yield* dialog.command('ATH', timeoutMs, isNoCarrier);
  if (isNoCarrier(reply.result)) yield* dialog.pause(SETTLE_MS);
  return reply;
}

/**
 * Clears the modem's command line with a CR, and then sends ATH. Data that was written just as the
 * carrier dropped has become the start of a command line. Some modems ignore a line that does not
 * start with AT. Others reply ERROR to each such line, so ATH is retried after an ERROR.
 */
function* clearAndGoOnHook(dialog: Dialog, { clearMs, replyMs }: Timeouts): Script<boolean> {
  for (let errors = 0; errors < MAX_STALE_ERRORS; errors++) {
    const stale = yield* dialog.send('\r', clearMs ?? STALE_RESULT_MS);
    if (stale.status !== 'timeout') yield* dialog.pause(SETTLE_MS);
    const reply = yield* goOnHook(dialog, replyMs);
    if (reply.status !== 'error') return isTrustedOk(reply);
  }
  return false;
}

/**
 * Sends ATH and verifies it. Returns undefined if it fails, or if DCD or `AT#UD` shows that the
 * call is still up in spite of an OK.
 */
function* confirmOnHook(
  dialog: Dialog,
  wiring: ControlLineWiring,
  timeouts: Timeouts = {},
): Script<OnHook | undefined> {
  if (!(yield* clearAndGoOnHook(dialog, timeouts))) return undefined;
  const diagnostics = yield* dialog.command('AT#UD', SHORT_REPLY_MS);
  const cause = readEndCause(diagnostics.lines);
  if (cause === CALL_IN_PROGRESS || diagnostics.mixedWithData) return undefined;
  if (wiring.dcd && (yield* dialog.waitForDcdOff())?.dcd) return undefined;
  return { cause };
}

function* hangUpByDtr(dialog: Dialog, wiring: ControlLineWiring): Script<OnHook | undefined> {
  if (!(yield* dialog.setDtr(false))) return undefined;
  yield* dialog.pause(DTR_OFF_MS);
  yield* dialog.setDtr(true);
  yield* dialog.pause(SETTLE_MS);
  const onHook = yield* confirmOnHook(dialog, wiring, { replyMs: SHORT_REPLY_MS });
  if (onHook || !wiring.dcd || (yield* dialog.signals())?.dcd) return onHook;
  // DCD is off, so try again: the ATH may only have been queued behind frames in a USB driver.
  return yield* confirmOnHook(dialog, wiring, { replyMs: SHORT_REPLY_MS });
}

function* leaveDataMode(dialog: Dialog, wiring: ControlLineWiring): Script<OnHook | undefined> {
  // Let the last frames, such as a Terminate-Ack, go out. Then discard the rest, because any
  // further output would violate the escape guard time.
  yield* dialog.pause(SETTLE_MS);
  yield* dialog.flush();
  if (wiring.dtr) {
    const onHook = yield* hangUpByDtr(dialog, wiring);
    if (onHook) return onHook;
    wiring.dtr = false;
  }
  yield* dialog.pause(GUARD_MS);
  const escape = yield* dialog.send('+++', GUARD_MS + SETTLE_MS);
  // The OK may have come from the caller's data. Wait, as a command now would violate the guard
  // time.
  if (escape.status === 'ok' && escape.mixedWithData) yield* dialog.pause(GUARD_MS);
  return yield* confirmOnHook(dialog, wiring);
}

/** Puts the modem on hook and verifies it. Returns undefined if that fails. */
export function* hangUp(
  dialog: Dialog,
  wiring: ControlLineWiring,
  mode: ModemMode,
  escapes = 3,
): Script<OnHook | undefined> {
  if (mode === 'voice') yield* endAudio(dialog, 2 * SHORT_REPLY_MS);
  // The CR that clears the command line also aborts a handshake (V.250 section 5.6.1).
  const timeouts = mode === 'connecting' ? { clearMs: SETTLE_MS } : {};
  let onHook = mode === 'data' ? undefined : yield* confirmOnHook(dialog, wiring, timeouts);
  for (let attempt = 0; !onHook && attempt < escapes; attempt++) {
    onHook = yield* leaveDataMode(dialog, wiring);
  }
  return onHook;
}
