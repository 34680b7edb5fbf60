import { isSoundOk, type Dialog, type Script } from './dialog.js';
import { CALL_IN_PROGRESS, readEndCause } from './end-causes.js';

/** A little over the second of silence that V.250 modems want around `+++`. */
const GUARD_MS = 1100;
const DTR_OFF_MS = 400;
const SETTLE_MS = 200;
const SHORT_REPLY_MS = 1000;

/** What is known about the control lines. DTR is presumed wired until it fails to hang up. */
export interface Wiring {
  dcd: boolean;
  dtr: boolean;
}

/** Where we believe the modem to be. */
export type ModemMode = 'command' | 'connecting' | 'data';

export interface OnHook {
  /** Key 60 of `AT#UD`. */
  cause: number | undefined;
}

/** An OK alone is not believed where DCD or the diagnostics say that the call goes on. */
function* confirmOnHook(
  dialog: Dialog,
  wiring: Wiring,
  timeoutMs?: number,
): Script<OnHook | undefined> {
  if (!isSoundOk(yield* dialog.command('ATH', timeoutMs))) return undefined;
  const diagnostics = yield* dialog.command('AT#UD', SHORT_REPLY_MS);
  const cause = readEndCause(diagnostics.lines);
  if (cause === CALL_IN_PROGRESS || diagnostics.amidData) return undefined;
  if (wiring.dcd && (yield* dialog.signals())?.dcd) {
    yield* dialog.pause(SETTLE_MS);
    if ((yield* dialog.signals())?.dcd) return undefined;
  }
  return { cause };
}

function* hangUpByDtr(dialog: Dialog, wiring: Wiring): Script<OnHook | undefined> {
  if (!(yield* dialog.setDtr(false))) return undefined;
  yield* dialog.pause(DTR_OFF_MS);
  yield* dialog.setDtr(true);
  yield* dialog.pause(SETTLE_MS);
  return yield* confirmOnHook(dialog, wiring, SHORT_REPLY_MS);
}

function* leaveDataMode(dialog: Dialog, wiring: Wiring): Script<OnHook | undefined> {
  // The last frames, such as a Terminate-Ack, get a moment. Any more would spoil the guard time.
  yield* dialog.pause(SETTLE_MS);
  yield* dialog.flush();
  if (wiring.dtr) {
    const onHook = yield* hangUpByDtr(dialog, wiring);
    if (onHook) return onHook;
    wiring.dtr = false;
  }
  yield* dialog.pause(GUARD_MS);
  const escape = yield* dialog.send('+++', GUARD_MS + SETTLE_MS);
  // That OK may have been the caller's, and a command now would break the guard time.
  if (escape.status === 'ok' && escape.amidData) yield* dialog.pause(GUARD_MS);
  return yield* confirmOnHook(dialog, wiring);
}

/** Puts the modem on hook and makes sure of it. Undefined when that could not be done. */
export function* hangUp(
  dialog: Dialog,
  wiring: Wiring,
  mode: ModemMode,
  escapes = 3,
): Script<OnHook | undefined> {
  // Any character aborts a handshake (V.250 section 5.6.1).
  if (mode === 'connecting') yield* dialog.send('\r', SETTLE_MS);
  let onHook = mode === 'data' ? undefined : yield* confirmOnHook(dialog, wiring);
  for (let attempt = 0; !onHook && attempt < escapes; attempt++) {
    onHook = yield* leaveDataMode(dialog, wiring);
  }
  return onHook;
}
