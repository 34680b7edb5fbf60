/** Parses and runs the emulator's AT commands (V.250), and stores the settings that they change. */
import { unimodem, type LastCall } from './last-call.js';
import type { Personality } from './personalities.js';
import type { Quirk } from './quirks.js';

/** The factory default and the maximum of each numeric setting. */
// prettier-ignore
const SETTINGS: Record<string, [factory: number, max: number]> = {
  E: [1, 1], V: [1, 1], Q: [0, 1], X: [4, 4], W: [0, 2], L: [1, 3], M: [1, 3],
  S0: [0, 255], S2: [43, 255], S7: [50, 255], S10: [14, 255], S12: [50, 255], S38: [20, 255],
  '&A': [1, 3], '&B': [0, 2], '&C': [0, 1], '&D': [0, 3], '&H': [0, 3], '&I': [0, 5], '&K': [3, 6],
  '&R': [1, 2], '\\Q': [2, 4], '#CID': [0, 2], '+VCID': [0, 2], '+VCDT': [0, 3], '+FCLASS': [0, 8],
  '+MR': [0, 2], '+ER': [0, 1], '+DR': [0, 1],
  '+PMH': [1, 1], '+PMHT': [0, 13], '+PCW': [0, 2], '+PIG': [0, 1], '+PQC': [0, 3], '+PSS': [0, 2],
};

const COMMAND =
  /(?<extended>[+#][A-Z]+)(?<rest>[^;]*);?|(?<dial>D)(?<number>.*)|(?<register>S\d+)(?<access>=\d*|\?)|(?<basic>[&\\]?[A-Z])(?<digits>\d*)/y;

/**
 * The outcome of one command. After `done` the rest of the command line runs. `handled` suppresses
 * the usual OK or ERROR: the command sends any result code itself, now or later.
 */
export type CommandOutcome = 'done' | 'error' | 'handled';

/** The modem operations that AT commands invoke. */
export interface ModemActions {
  print(line: string): void;
  answer(): CommandOutcome;
  dial(number: string): CommandOutcome;
  hangUp(cause: 'command' | 'reset'): CommandOutcome;
  /** Called after ATZ has restored the factory defaults. */
  onReset(): CommandOutcome;
  runVoiceCommand(name: string, argument: string): CommandOutcome;
  goOnline(): CommandOutcome;
  requestHold(argument: string): CommandOutcome;
  getLastCall(): LastCall;
}

export class CommandSet {
  /** The outcome of this modem's last hold request, which `+TMO 0B22` reports. */
  lastHoldOutcome = '';
  private values = new Map<string, number>();
  private modulation = '';
  /** True while the pager waits for a key. The next command line is consumed as that key. */
  private isPaging = false;

  constructor(
    private readonly personality: Personality,
    private readonly quirks: ReadonlySet<Quirk>,
    private readonly actions: ModemActions,
  ) {
    this.reset();
  }

  get(setting: string): number {
    return this.values.get(setting) ?? SETTINGS[setting]?.[0] ?? 0;
  }

  /** The V.92 timeout code with which a hold request is granted, or 0 if holds are denied. */
  get holdTimeoutCode(): number {
    const supportsHold = !this.personality.needsV92Modulation || this.modulation.startsWith('V92');
    return supportsHold && this.get('+PMH') === 0 ? this.get('+PMHT') : 0;
  }

  reset(): void {
    this.values = new Map(this.quirks.has('numeric') ? [['V', 0]] : []);
    this.modulation = '';
  }

  /** Runs a command line, given without its AT prefix. */
  run(line: string): CommandOutcome {
    if (this.isPaging) {
      this.isPaging = false;
      return 'handled';
    }
    const hasPlainParser = this.quirks.has('plain-parser');
    const text = line.replace(hasPlainParser ? /[ +#]/g : / /g, '').toUpperCase();
    let outcome: CommandOutcome = 'done';
    for (let at = 0; at < text.length && outcome === 'done';) {
      COMMAND.lastIndex = at;
      const match = COMMAND.exec(text);
      if (!match?.groups && hasPlainParser) {
        at++;
        continue;
      }
      if (!match?.groups) return 'error';
      const { extended, rest, dial, number, register, access, basic, digits } = match.groups;
      const argument = rest ?? number ?? access ?? `=${digits ?? ''}`;
      outcome = this.execute(extended ?? dial ?? register ?? basic ?? '', argument);
      if (hasPlainParser && outcome === 'error' && basic !== 'A') outcome = 'done';
      at += match[0].length;
    }
    return outcome;
  }

  private execute(name: string, argument: string): CommandOutcome {
    const { actions, personality } = this;
    if (personality.rejectedCommands.includes(name)) return 'error';
    if (name.startsWith('+P')) {
      const hasOtherModulation =
        personality.needsV92Modulation && !/^(?:V92|$)/.test(this.modulation);
      if (hasOtherModulation || this.quirks.has('no-v92')) return 'error';
      if (argument === '?' && this.quirks.has('bare-ok')) return 'done';
    }
    const inVoiceMode = this.get('+FCLASS') === 8;
    switch (name) {
      case 'A':
        return inVoiceMode ? 'error' : actions.answer();
      case 'D':
        return actions.dial(argument.replace(/^[TP]/, ''));
      case 'O':
        return actions.goOnline();
      case '+PMHR':
        return argument === '=?' ? 'done' : actions.requestHold(argument);
      case 'H':
        return actions.hangUp('command');
      case 'Z':
      case '&F':
        if (name === 'Z') actions.hangUp('reset');
        this.reset();
        return name === 'Z' ? actions.onReset() : 'done';
      case '+FCLASS':
        return this.selectClass(argument);
      case '+VSM':
      case '+VLS':
      case '+VTX':
        return inVoiceMode ? actions.runVoiceCommand(name, argument) : 'error';
      case '+TMO':
        if (!personality.asksForTimedHold || argument !== '0B22') return 'error';
        actions.print(`0B22{${this.lastHoldOutcome}}`);
        return 'done';
      case '+MS':
        this.modulation = argument.slice(1);
        return 'done';
      case '+IFC':
        return 'done';
      case 'I':
        return this.report(`I${Number(argument.slice(1))}`);
      case '#UD':
      case '&V':
      case '+GMI':
      case '+GMM':
        return this.report(name);
      default:
        return this.access(name, argument);
    }
  }

  private selectClass(argument: string): CommandOutcome {
    const classes = this.quirks.has('no-voice') ? ['0'] : ['0', '8'];
    if (argument === '=?') {
      this.actions.print(classes.join());
      return 'done';
    }
    const isKnown = argument === '?' || classes.includes(argument.slice(1));
    return isKnown ? this.access('+FCLASS', argument) : 'error';
  }

  /** Runs a command that prints the modem's identity, or a report on its last call. */
  private report(name: string): CommandOutcome {
    const lastCall = this.personality.lastCallReports?.[name] ?? (name === '#UD' && unimodem);
    if (lastCall) for (const line of lastCall(this.actions.getLastCall())) this.actions.print(line);
    this.isPaging = Boolean(this.personality.hasPager) && (name === 'I11' || name === '&V');
    const response = this.isPaging
      ? 'Press any key to continue; ESC to quit.'
      : this.personality.identity[name];
    if (response !== undefined) this.actions.print(response);
    return this.isPaging ? 'handled' : 'done';
  }

  /** Runs the read (`?`), test (`=?`) or set (`=n`) form of a numeric setting's command. */
  private access(name: string, argument: string): CommandOutcome {
    const max = SETTINGS[name]?.[1];
    if (max === undefined) return 'error';
    const label = name.startsWith('+') && !this.personality.omitsQueryPrefix ? `${name}: ` : '';
    if (argument === '?') {
      this.actions.print(`${label}${this.get(name)}`);
    } else if (argument === '=?') {
      this.actions.print(`${label}(0-${max})`);
    } else if (!/^=\d*$/.test(argument) || Number(argument.slice(1)) > max) {
      return 'error';
    } else if (!(name === '+PMHT' && this.quirks.has('forgets-hold'))) {
      this.values.set(name, Number(argument.slice(1)));
    }
    return 'done';
  }
}
