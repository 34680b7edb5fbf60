/** Brings a modem from any state to one in which it reports rings and grants holds. */
import type { HoldSupport } from '../../core/events.js';
import { DENY, timeoutName } from '../../core/hold-timeout.js';
import type { Signals } from '../../core/ports.js';
import { isSoundOk, type Dialog, type Reply, type Script } from './dialog.js';
import type { Driver } from '../driver.js';
import { hangUp, type Wiring } from './hang-up.js';
import { resetsModem } from './init-command.js';

/** No echo, results as words. Numeric codes above 8 differ by vendor. */
const TALK_PLAINLY = 'ATE0V1Q0';
const WAKE_TIMEOUT_MS = 1000;
const RESET_SETTLE_MS = 100;

/**
 * Asked until a driver matches. ATI0 is the same for many makers, and ATI11 can stop at a pager.
 */
const IDENTITY_COMMANDS = ['ATI3', 'AT+GMI', 'AT+GMM', 'ATI6'];

/** We answer; DCD follows the carrier; DTR hangs up; `+++` needs a second of silence; data mode. */
const COMMON_SETUP = ['ATS0=0', 'AT&C1', 'AT&D2', 'ATS2=43S12=50', 'ATS7=50', 'AT+FCLASS=0'];

export interface SetupOptions {
  /** The candidates. The one without an `identity` is the fallback. */
  drivers: readonly Driver[];
  /** Set to skip the choice. */
  driver: Driver | undefined;
  holdCode: number;
  init: readonly string[];
}

export interface Modem {
  driver: Driver;
  identity: string;
  hold: HoldSupport;
  /** The timeout code that the modem grants. */
  grants: number;
  callerId: boolean;
  /** Some modems echo in spite of E0. In any other, an echo shows that it was reset. */
  echoes: boolean;
  /** The control lines with no call up. */
  idleSignals: Signals | undefined;
  warnings: { code: string; message: string }[];
}

export const muteModemCure = (baud: number): string =>
  `no answer to AT commands at ${baud} baud; check that this is a modem and has power, or try another --baud`;

class WentMute extends Error {}

function* wake(dialog: Dialog): Script<boolean> {
  // The first may be lost to half a command, a pager, or a modem that is still resetting.
  if (isSoundOk(yield* dialog.command(TALK_PLAINLY, WAKE_TIMEOUT_MS))) return true;
  return isSoundOk(yield* dialog.command(TALK_PLAINLY, WAKE_TIMEOUT_MS));
}

/** A command that gets no answer counts as refused, so long as the modem still talks. */
function* ask(dialog: Dialog, command: string): Script<Reply> {
  const reply = yield* dialog.command(command);
  if (reply.status === 'silent' && !(yield* wake(dialog))) throw new WentMute();
  return reply;
}

function* accepts(dialog: Dialog, command: string): Script<boolean> {
  return (yield* ask(dialog, command)).status === 'ok';
}

/** A stored profile may bring back echo or numeric results, so the reply is not relied on. */
function* reset(dialog: Dialog, command: string): Script<boolean> {
  const { status } = yield* dialog.command(command, WAKE_TIMEOUT_MS);
  yield* dialog.pause(RESET_SETTLE_MS);
  if (!(yield* wake(dialog))) throw new WentMute();
  return status !== 'error';
}

/** Undefined when the answer is no value: nothing, or a range such as `(0-13)`. */
export function readValue({ lines }: Reply): number | undefined {
  const digits = lines.map((line) => /^(?:\+\w+ *[:=] *)?(\d+)$/.exec(line)?.[1]).find(Boolean);
  return digits === undefined ? undefined : Number(digits);
}

function* identify(
  dialog: Dialog,
  options: SetupOptions,
): Script<Pick<Modem, 'driver' | 'identity'>> {
  let first: string | undefined;
  for (const command of IDENTITY_COMMANDS) {
    const answer = (yield* ask(dialog, command)).lines.join(' ').slice(0, 200);
    const driver = options.driver ?? options.drivers.find(({ identity }) => identity?.test(answer));
    if (driver) return { driver, identity: answer || 'unknown' };
    if (answer) first ??= answer;
  }
  const driver = options.drivers.find(({ identity }) => !identity);
  if (!driver) throw new TypeError('no fallback driver was given');
  return { driver, identity: first ?? 'unknown' };
}

/** A modem can say OK to a setting and not keep it, so both are read back. */
function* readGrant(dialog: Dialog, holdCode: number): Script<number | undefined> {
  const disabled = readValue(yield* ask(dialog, 'AT+PMH?')) === 1;
  const grants = readValue(yield* ask(dialog, 'AT+PMHT?')) ?? holdCode;
  return disabled || (grants === DENY && holdCode !== DENY) ? undefined : grants;
}

function holdWarning(grants: number | undefined, wanted: number): Modem['warnings'] {
  if (grants === wanted || (grants === undefined && wanted === DENY)) return [];
  const message =
    grants === undefined
      ? 'the modem did not take the V.92 settings +PMH and +PMHT; calls work, but cannot be held'
      : `the modem grants holds of ${timeoutName(grants)}, not ${timeoutName(wanted)}`;
  return [{ code: 'hold-setup', message }];
}

function* configure(dialog: Dialog, options: SetupOptions, known?: Modem): Script<Modem> {
  const refused: string[] = [];
  // An init command that resets the modem goes first, or it would undo all the rest.
  for (const command of ['ATZ', ...options.init.filter(resetsModem)]) {
    if (!(yield* reset(dialog, command)) && command !== 'ATZ') refused.push(command);
  }
  const { driver, identity } = known ?? (yield* identify(dialog, options));
  for (const command of [...COMMON_SETUP, ...driver.setup]) yield* ask(dialog, command);

  const idleSignals = yield* dialog.signals();
  // With RTS not wired, a modem that obeys it would never speak again.
  if (idleSignals) yield* ask(dialog, driver.flowControl[idleSignals.cts ? 'on' : 'off']);

  let callerId = false;
  for (const command of driver.callerId) callerId ||= yield* accepts(dialog, command);

  const enabled = yield* accepts(dialog, 'AT+PMH=0');
  const { status, echoed: echoes } = yield* ask(dialog, `AT+PMHT=${options.holdCode}`);
  for (const command of options.init.filter((command) => !resetsModem(command))) {
    if (!(yield* accepts(dialog, command))) refused.push(command);
  }
  if (options.init.length > 0 && !(yield* wake(dialog))) throw new WentMute();
  const grants =
    enabled && status === 'ok' ? yield* readGrant(dialog, options.holdCode) : undefined;

  const support = driver.reportsHold ? 'reported' : 'unreported';
  const initWarnings = refused.map((command) => ({
    code: 'init-refused',
    message: `the modem refused the init command ${command}; check it against the modem's manual`,
  }));
  return {
    driver,
    identity,
    callerId,
    echoes,
    idleSignals,
    hold: grants === undefined ? 'unsupported' : support,
    grants: grants ?? DENY,
    warnings: [...holdWarning(grants, options.holdCode), ...initWarnings],
  };
}

/**
 * Undefined when the modem does not answer. `known` is what an earlier set-up found on this
 * port; without it the modem may be anywhere, even in the call of a process that crashed.
 */
export function* setUp(
  dialog: Dialog,
  wiring: Wiring,
  options: SetupOptions,
  known?: Modem,
): Script<Modem | undefined> {
  try {
    if (!(yield* wake(dialog))) {
      // In numeric or quiet mode the hang-up is never confirmed, yet may well have worked.
      yield* hangUp(dialog, { ...wiring }, 'data', 1);
      if (!(yield* wake(dialog))) return undefined;
    }
    if (!known) yield* ask(dialog, 'ATH');
    return yield* configure(dialog, options, known);
  } catch (error) {
    if (error instanceof WentMute) return undefined;
    throw error;
  }
}
