/**
 * Asks a modem about its last call, after the hang-up and before the reset that clears the figures.
 * Every modem is asked `AT#UD`, because its reply also verifies the hang-up. The driver may have
 * more queries.
 */
import { fillUnknown } from '../../core/call-quality.js';
import type { CallRecord } from '../../core/events.js';
import type { Dialog, Reply, Script } from '../command/dialog.js';
import type { Driver } from '../driver.js';
import { parseDiagnostics, readCauseCode, type DiagnosticsQuery } from './query.js';
import { CALL_IN_PROGRESS, NO_PREVIOUS_CALL, UNIDENTIFIED, unimodemQuery } from './unimodem.js';

/** The time for all queries together. With the pause before the next command, it is under 3 s. */
const TIME_LIMIT_MS = 2500;
const REPLY_TIMEOUT_MS = 1000;
const UNIMODEM = unimodemQuery();

export interface UnimodemReport {
  /** Undefined if the port is too slow for the query. */
  reply: Reply | undefined;
  /** The time that is left for the driver's own queries. */
  timeLeftMs: number;
}

function* ask(
  dialog: Dialog,
  query: DiagnosticsQuery,
  giveUpAt: number,
): Script<Reply | undefined> {
  if (dialog.clock.now() + dialog.transmitMs(query.replyBytes) >= giveUpAt) return undefined;
  return yield* dialog.command(query.command, { timeoutMs: REPLY_TIMEOUT_MS, giveUpAt });
}

export function* readUnimodem(dialog: Dialog): Script<UnimodemReport> {
  const deadline = dialog.clock.now() + TIME_LIMIT_MS;
  const reply = yield* ask(dialog, UNIMODEM, deadline);
  return { reply, timeLeftMs: deadline - dialog.clock.now() };
}

/** Whether the reply shows that the call is still up, or may be a caller's data. */
export const showsCallInProgress = ({ reply }: UnimodemReport): boolean =>
  reply !== undefined &&
  (reply.mixedWithData || readCauseCode(reply.lines, UNIMODEM) === CALL_IN_PROGRESS);

/**
 * Fills in the fields of `record` that are still null. It does so after each reply, so that a port
 * that fails part of the way loses only the later replies.
 */
export function* addDiagnostics(
  dialog: Dialog,
  driver: Driver | undefined,
  { reply, timeLeftMs }: UnimodemReport,
  record: CallRecord,
): Script<void> {
  const cause = readCauseCode(reply?.lines ?? [], UNIMODEM);
  // A modem that has no previous call was reset during this one.
  if (cause === NO_PREVIOUS_CALL) return;
  const deadline = dialog.clock.now() + timeLeftMs;
  const add = (lines: readonly string[], query: DiagnosticsQuery) => {
    const found = parseDiagnostics(lines, query);
    if (cause === UNIDENTIFIED && found.modemReason) record.modemReason = found.modemReason;
    // After a failed handshake the figures are only the modem's initial values.
    fillUnknown(
      record,
      record.txSpeed === null ? { modemReason: found.modemReason ?? null } : found,
    );
  };
  add(reply?.lines ?? [], unimodemQuery(driver?.endCauses));
  for (const query of driver?.diagnostics ?? []) {
    const next = yield* ask(dialog, query, deadline);
    if (next && !next.mixedWithData) add(next.lines, query);
    // The modem may have stopped at a pager prompt, which would consume the next command.
    if (next?.status === 'timeout') return;
  }
}
