/** Hangs a modem up from any mode, by ATH, DTR or an escape sequence, and verifies the result. */
import {
  readUnimodem,
  showsCallInProgress,
  type UnimodemReport,
} from '../diagnostics/last-call.js';
import type { Escape } from '../driver.js';
import { isNoCarrier } from '../results.js';
import { isTrustedOk, type Dialog, type Reply, type Script } from './dialog.js';
import { escape } from './escape.js';
import { endAudio } from './voice.js';

const DTR_OFF_MS = 400;
/** How long DTR stays off while DCD is on. A Conexant SoftK56 was logged to take 1.8 s. */
const DCD_AFTER_DTR_MS = 2400;
const SETTLE_MS = 200;
const REPLY_MS = 2000;
const SHORT_REPLY_MS = 1000;
const STALE_RESULT_MS = 100;
const MAX_STALE_ERRORS = 3;
const MIN_ESCAPE_ATTEMPTS = 3;

/** What is known of how one modem hangs up. */
export interface HangUpProfile {
  hasDcd: boolean;
  escapes: readonly Escape[];
  /**
   * The longest that the modem may take to hang up while it has data for the caller (S38). A modem
   * on hold cannot send that data, so it takes the whole time.
   */
  maxDelayMs: number;
}

/** The mode that the modem is believed to be in. */
export type ModemMode = 'command' | 'connecting' | 'data' | 'voice';

export interface OnHook {
  /** The modem's reply to `AT#UD`. */
  report: UnimodemReport;
}

/** How long to wait for a result after the CR that clears the command line, and after ATH. */
interface Timeouts {
  clearMs?: number;
  replyMs?: number;
}

/** A modem that lost power may have restarted with numeric results, in which 0 is OK. */
const confirmsHangUp = (text: string): boolean => text === '0' || isNoCarrier(text);

/** Sends ATH. In a call, modems reply with OK, with NO CARRIER, or with both in either order. */
export function* goOnHook(dialog: Dialog, timeoutMs = REPLY_MS): Script<Reply> {
  const reply = yield* dialog.send('ATH\r', { timeoutMs, isFinalLine: confirmsHangUp });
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
    const stale = yield* dialog.send('\r', { timeoutMs: clearMs ?? STALE_RESULT_MS });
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
  { hasDcd }: HangUpProfile,
  timeouts: Timeouts = {},
): Script<OnHook | undefined> {
  if (!(yield* clearAndGoOnHook(dialog, timeouts))) return undefined;
  const report = yield* readUnimodem(dialog);
  if (showsCallInProgress(report)) return undefined;
  if (!hasDcd || !(yield* dialog.waitForDcdOff())?.dcd) return { report };
  // A modem that lost power may have restarted with DCD always on.
  yield* dialog.command('AT&C1', { timeoutMs: SHORT_REPLY_MS });
  return (yield* dialog.idleSignals())?.dcd ? undefined : { report };
}

/**
 * Drops DTR for a moment. This is tried for every call, even if it failed for the last one, because
 * a modem that is slow to hang up cannot be told from a cable without DTR.
 */
function* hangUpByDtr(dialog: Dialog, profile: HangUpProfile): Script<OnHook | undefined> {
  if (!(yield* dialog.setDtr(false))) return undefined;
  yield* dialog.pause(DTR_OFF_MS);
  const signals = profile.hasDcd
    ? yield* dialog.waitForDcdOff(DCD_AFTER_DTR_MS - DTR_OFF_MS)
    : undefined;
  yield* dialog.setDtr(true);
  // The call is still up, so an escape follows. Write nothing, as that would restart its guard time.
  if (signals?.dcd) return undefined;
  yield* dialog.pause(SETTLE_MS);
  const onHook = yield* confirmOnHook(dialog, profile, { replyMs: SHORT_REPLY_MS });
  if (onHook || !signals) return onHook;
  // DCD is off, so try again: the ATH may only have been queued behind frames in a USB driver.
  return yield* confirmOnHook(dialog, profile, { replyMs: SHORT_REPLY_MS });
}

function* hangUpByEscape(dialog: Dialog, profile: HangUpProfile): Script<OnHook | undefined> {
  const reply = yield* escape(dialog, profile.escapes);
  // Wait for the whole delay only if the modem is known to take commands.
  const replyMs = reply && isTrustedOk(reply) ? profile.maxDelayMs : REPLY_MS;
  return yield* confirmOnHook(dialog, profile, { replyMs });
}

/** Tries DTR and then the escapes, once each. Returns undefined if neither is confirmed. */
export function* leaveDataMode(dialog: Dialog, profile: HangUpProfile): Script<OnHook | undefined> {
  // Let the last frames, such as a Terminate-Ack, go out. Then discard the rest, because any
  // further output would violate the escape guard time.
  yield* dialog.pause(SETTLE_MS);
  yield* dialog.flush();
  return (yield* hangUpByDtr(dialog, profile)) ?? (yield* hangUpByEscape(dialog, profile));
}

/** Puts the modem on hook and verifies it. Returns undefined if that fails. */
export function* hangUp(
  dialog: Dialog,
  profile: HangUpProfile,
  mode: ModemMode,
): Script<OnHook | undefined> {
  if (mode === 'voice') yield* endAudio(dialog, REPLY_MS);
  // The CR that clears the command line also aborts a handshake (V.250 section 5.6.1).
  const timeouts = mode === 'connecting' ? { clearMs: SETTLE_MS } : {};
  let onHook = mode === 'data' ? undefined : yield* confirmOnHook(dialog, profile, timeouts);
  // A modem that delays its hang-up answers nothing meanwhile, so make an attempt after that delay.
  const delayEndsAt = dialog.clock.now() + profile.maxDelayMs;
  for (let attempt = 1, isLast = false; !onHook && !isLast; attempt++) {
    isLast = attempt >= MIN_ESCAPE_ATTEMPTS && dialog.clock.now() >= delayEndsAt;
    onHook = yield* leaveDataMode(dialog, profile);
  }
  return onHook;
}
