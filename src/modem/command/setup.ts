/** Brings a modem from any state to one in which it reports rings and grants holds. */
import type { Signals } from '../../core/ports.js';
import type { Driver } from '../driver.js';
import type { Dialog, Script } from './dialog.js';
import { goOnHook, hangUp, type Wiring } from './hang-up.js';
import { grantProblem, NO_GRANT, readGrant, type Grant } from './hold-setup.js';
import { lastSetting, resetsModem, withoutOwnAnswer, withoutReset } from './init-command.js';
import { sharingWarnings } from './silence.js';
import { accepts, ask, isNumericResult, readValue, reset, rouse, wake, WentMute } from './talk.js';
import { endAudio, findVoice, type VoiceFormat } from './voice.js';

/**
 * Asked until a driver matches. ATI0 is the same for many makers, and ATI11 can stop at a pager.
 */
const IDENTITY_COMMANDS = ['ATI3', 'AT+GMI', 'AT+GMM', 'ATI6', 'ATI0'];

const HANDSHAKE_SECONDS = 50;
/** Our own limit on a handshake is this much past the modem's, for one that never says. */
const HANDSHAKE_MARGIN_SECONDS = 10;
const END_AUDIO_MS = 300;

/** We answer; DCD follows the carrier; DTR hangs up; `+++` needs a second of silence. */
const COMMON_SETUP = ['ATS0=0', 'AT&C1', 'AT&D2', 'ATS2=43S12=50', `ATS7=${HANDSHAKE_SECONDS}`];

export const ANSWER_MODES = ['ring', 'always', 'dtmf'] as const;

export interface SetupOptions {
  /** The candidates. The one without an `identity` is the fallback. */
  drivers: readonly Driver[];
  /** Set to skip the choice. */
  driver: Driver | undefined;
  baud: number;
  holdCode: number;
  init: readonly string[];
  answer: (typeof ANSWER_MODES)[number];
}

/** What is found out once for each opening of the port. */
interface Make {
  driver: Driver;
  identity: string;
  /** Looked for only where a dial tone is wanted. */
  voice: readonly VoiceFormat[];
}

export interface Modem extends Make, Grant {
  callerId: boolean;
  /** Some modems echo in spite of E0. In any other, an echo shows that it was reset. */
  echoes: boolean;
  /** S0 as it was read back: the ring at which the modem answers by itself, or 0. */
  answersAtRing: number;
  /** How long to wait for the result of a handshake. */
  handshakeMs: number;
  /** The control lines with no call up. */
  idleSignals: Signals | undefined;
  warnings: { code: string; message: string }[];
}

/** DCD that is on with no call up is tied high, and tells nothing. */
export const hasDcd = (modem: Modem): boolean => modem.idleSignals?.dcd === false;

const NO_VOICE =
  'the modem has no voice mode with 8-bit samples (V.253), so it can give no dial tone and ' +
  'answers rings alone; use --answer always, and have the caller dial without a tone (ATX3)';

const LEAST_TONE_BAUD = 80_000;
const SLOW_PORT =
  'a dial tone is 8,000 bytes a second, and will break up on this port; use --baud 115200';

export const initRefused = (line: string) => ({
  code: 'init-refused',
  message: `the modem refused the init command ${line}; check it against the modem's manual`,
});

function* identify(dialog: Dialog, options: SetupOptions): Script<Omit<Make, 'voice'>> {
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

/** `+V` is no command. A plain parser takes it for V0, and so answers with a number. */
function* examineParser(dialog: Dialog, driver: Driver): Script<void> {
  const { status, result } = yield* dialog.command('AT+V', undefined, isNumericResult);
  if (status === 'silent' || isNumericResult(result)) return yield* rouse(dialog);
  dialog.knowsExtendedCommands = true;
  if (status === 'error' || driver.identity) return;
  // An unknown modem that says OK to nonsense. A plain one fails at the A here, having no call.
  dialog.knowsExtendedCommands = yield* accepts(dialog, 'AT+FCLASS=0');
}

function* examine(dialog: Dialog, options: SetupOptions): Script<Make> {
  const { driver, identity } = yield* identify(dialog, options);
  yield* examineParser(dialog, driver);
  const voice = options.answer === 'dtmf' ? yield* findVoice(dialog) : [];
  return { driver, identity, voice };
}

function* readRegister(dialog: Dialog, name: string, init: readonly string[]): Script<number> {
  const value = readValue(yield* ask(dialog, `AT${name}?`));
  return Math.min(255, value ?? lastSetting([...COMMON_SETUP, ...init], name) ?? 0);
}

/** CTS is judged only now that the modem talks, as one that is switched off shows none. */
function* agreeOnFlowControl(dialog: Dialog, driver: Driver): Script<Signals | undefined> {
  const signals = yield* dialog.idleSignals();
  if (!signals) return undefined;
  yield* dialog.setFlowControl(signals.cts);
  // With RTS not wired, a modem that obeys it would never speak again.
  yield* ask(dialog, driver.flowControl[signals.cts ? 'on' : 'off']);
  return signals;
}

function* enableCallerId(dialog: Dialog, driver: Driver): Script<boolean> {
  if (!dialog.knowsExtendedCommands) return false;
  for (const command of driver.callerId) if (yield* accepts(dialog, command)) return true;
  return false;
}

function* configure(dialog: Dialog, options: SetupOptions, known?: Make): Script<Modem> {
  const { holdCode } = options;
  // The commands that follow would abort a call that the modem answered, so `Device` sets S0 last.
  const init = withoutOwnAnswer(options.init);
  const refused = new Set<string>();
  // The user's resets go first, or they would undo our settings, and the user's settings go last.
  yield* reset(dialog, 'ATZ');
  const { driver, identity, voice } = known ?? (yield* examine(dialog, options));
  for (const line of init.filter(resetsModem)) if (!(yield* reset(dialog, line))) refused.add(line);
  for (const command of [...COMMON_SETUP, 'AT+FCLASS=0', ...driver.setup]) {
    yield* ask(dialog, command);
  }

  const idleSignals = yield* agreeOnFlowControl(dialog, driver);
  const callerId = yield* enableCallerId(dialog, driver);
  const enabled = yield* accepts(dialog, 'AT+PMH=0');
  const { status, echoed: echoes } = yield* ask(dialog, `AT+PMHT=${holdCode}`);

  for (const line of init) {
    const settings = withoutReset(line);
    if (settings && !(yield* accepts(dialog, settings))) refused.add(line);
  }
  if (init.length > 0) yield* rouse(dialog);
  const answersAtRing = yield* readRegister(dialog, 'S0', init);
  // Where a modem allows 0, it means no limit.
  const handshakeSeconds = (yield* readRegister(dialog, 'S7', init)) || 255;
  const asked = lastSetting(init, '+PMHT') ?? holdCode;
  const grant = enabled && status === 'ok' ? yield* readGrant(dialog, driver, asked) : NO_GRANT;

  const warnings = [...refused].map(initRefused);
  const problem = grantProblem(grant, holdCode);
  if (problem) warnings.unshift({ code: 'hold-setup', message: problem });
  if (options.answer === 'dtmf' && voice.length === 0) {
    warnings.push({ code: 'no-voice', message: NO_VOICE });
  }
  if (voice.length > 0 && options.baud < LEAST_TONE_BAUD) {
    warnings.push({ code: 'slow-port', message: SLOW_PORT });
  }
  return {
    driver,
    identity,
    voice,
    ...grant,
    callerId,
    echoes,
    answersAtRing,
    handshakeMs: (handshakeSeconds + HANDSHAKE_MARGIN_SECONDS) * 1000,
    idleSignals,
    warnings,
  };
}

/** A process that crashed may have left the modem playing audio, or in a call. */
function* recover(dialog: Dialog, wiring: Wiring): Script<void> {
  if (yield* wake(dialog)) return;
  // In numeric or quiet mode the hang-up is never confirmed, yet may well have worked.
  if (!(yield* endAudio(dialog, END_AUDIO_MS))) yield* hangUp(dialog, { ...wiring }, 'data', 1);
  yield* rouse(dialog);
}

/** Undefined when the modem does not answer. `known` is from an earlier set-up on this port. */
export function* setUp(
  dialog: Dialog,
  wiring: Wiring,
  options: SetupOptions,
  known?: Modem,
): Script<Modem | undefined> {
  const { silences } = dialog;
  try {
    yield* recover(dialog, wiring);
    if (!known) yield* goOnHook(dialog);
    const modem = yield* configure(dialog, options, known);
    if (dialog.silences > silences) modem.warnings.push(...(yield* sharingWarnings(dialog)));
    return modem;
  } catch (error) {
    if (error instanceof WentMute) return undefined;
    throw error;
  }
}
