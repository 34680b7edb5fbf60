import type { Clock } from '../core/clock.js';
import type { CommandSet, CommandOutcome } from './command-set.js';
import type { Quirk } from './quirks.js';
import type { ModemEvent } from './sides.js';

const MAX_COMMAND_BYTES = 256;
const SLOW_RESET = { okMs: 2600, ignoreInputMs: 3200 };
const DEAF_RESET_MS = 1500;
const DEAF_AFTER_RESULT_MS = 50;

const NUMERIC_RESULT_CODES: Record<string, number> = {
  OK: 0,
  CONNECT: 1,
  RING: 2,
  'NO CARRIER': 3,
  ERROR: 4,
  'NO DIALTONE': 6,
  BUSY: 7,
};

export interface TerminalOwner {
  write(bytes: Buffer): void;
  onModemEvent(event: ModemEvent): void;
}

/**
 * The emulated modem's command state (V.250 section 5). It echoes input, assembles command lines,
 * and sends information text and result codes to the DTE.
 */
export class Terminal {
  private partialLine = '';
  private ignoreInputUntil = -Infinity;

  constructor(
    private readonly clock: Clock,
    private readonly commands: CommandSet,
    private readonly quirks: ReadonlySet<Quirk>,
    private readonly owner: TerminalOwner,
  ) {}

  onInput(bytes: Buffer): void {
    if (this.clock.now() < this.ignoreInputUntil) return;
    if (this.commands.get('E') || this.quirks.has('stuck-echo')) {
      this.owner.write(Buffer.from(bytes));
    }
    const lines = (this.partialLine + bytes.toString('latin1')).split('\r');
    this.partialLine = (lines.pop() ?? '').slice(-MAX_COMMAND_BYTES);
    for (const line of lines) {
      const pattern = this.quirks.has('strict-at') ? /^\n?(?:AT|at).*/ : /(?:AT|at).*/;
      const command = pattern.exec(line.slice(-MAX_COMMAND_BYTES))?.[0].trimStart();
      if (command) this.execute(command);
    }
  }

  /** Starts the next command line with a stray byte, as if unsent call data had leaked into it. */
  corruptNextCommand(): void {
    this.partialLine = '~';
  }

  finishReset(): CommandOutcome {
    const now = this.clock.now();
    if (this.quirks.has('deaf-reset')) this.ignoreInputUntil = now + DEAF_RESET_MS;
    if (!this.quirks.has('slow-reset')) return 'done';
    this.ignoreInputUntil = now + SLOW_RESET.ignoreInputMs;
    this.clock.after(SLOW_RESET.okMs, () => this.sendResultCode('OK'));
    return 'handled';
  }

  printCallerId(fields: string[]): void {
    const joined = fields.join(' ').replace(/(?:DDN_)?NMBR/, 'NAME = A CALLER $&');
    for (const line of this.quirks.has('joined-caller-id') ? [joined] : fields) this.print(line);
  }

  /** Reports a voice mode event to the DTE as a DLE shielded code (V.253). */
  sendShieldedCode(code: string): void {
    this.owner.write(Buffer.from(`\x10${code}`));
  }

  print(text: string): void {
    this.owner.onModemEvent({ event: 'text', text });
    this.owner.write(Buffer.from(`\r\n${text}\r\n`, 'latin1'));
  }

  sendResultCode(code: string, detail = ''): void {
    if (this.commands.get('Q')) return;
    if (this.quirks.has('deaf-after-result')) {
      const until = this.clock.now() + DEAF_AFTER_RESULT_MS;
      this.ignoreInputUntil = Math.max(this.ignoreInputUntil, until);
    }
    if (this.commands.get('V')) this.print(`${code} ${detail}`.trim());
    else this.owner.write(Buffer.from(`${NUMERIC_RESULT_CODES[code] ?? ''}\r`));
  }

  private execute(line: string): void {
    this.owner.onModemEvent({ event: 'command', text: line });
    const outcome = this.commands.run(line.slice(2));
    if (outcome !== 'handled') this.sendResultCode(outcome === 'done' ? 'OK' : 'ERROR');
    if (this.quirks.has('stray-ok')) this.sendResultCode('OK');
  }
}
