import type { Clock } from '../core/clock.js';
import type { CommandSet, Outcome } from './command-set.js';
import type { Quirk } from './quirks.js';
import type { ModemEvent } from './sides.js';

const MAX_COMMAND_BYTES = 256;
const SLOW_RESET = { okMs: 2600, deafMs: 3200 };
const DEAF_RESET_MS = 1500;

const NUMERIC: Record<string, number> = {
  OK: 0,
  CONNECT: 1,
  RING: 2,
  'NO CARRIER': 3,
  ERROR: 4,
  BUSY: 7,
};

export interface TerminalOwner {
  write(bytes: Buffer): void;
  notice(event: ModemEvent): void;
}

/**
 * The emulated modem's command state (V.250 section 5). It echoes input, assembles command lines,
 * and sends information text and result codes to the DTE.
 */
export class Terminal {
  private typed = '';
  private deafUntil = -Infinity;

  constructor(
    private readonly clock: Clock,
    private readonly commands: CommandSet,
    private readonly quirks: ReadonlySet<Quirk>,
    private readonly owner: TerminalOwner,
  ) {}

  type(bytes: Buffer): void {
    if (this.clock.now() < this.deafUntil) return;
    if (this.commands.get('E') || this.quirks.has('stuck-echo')) {
      this.owner.write(Buffer.from(bytes));
    }
    const lines = (this.typed + bytes.toString('latin1')).split('\r');
    this.typed = (lines.pop() ?? '').slice(-MAX_COMMAND_BYTES);
    for (const line of lines) {
      const pattern = this.quirks.has('strict-at') ? /^\n?(?:AT|at).*/ : /(?:AT|at).*/;
      const command = pattern.exec(line.slice(-MAX_COMMAND_BYTES))?.[0].trimStart();
      if (command) this.execute(command);
    }
  }

  /** Starts the next command line with a stray byte, as if unsent call data had leaked into it. */
  spill(): void {
    this.typed = '~';
  }

  finishReset(): Outcome {
    const now = this.clock.now();
    if (this.quirks.has('deaf-reset')) this.deafUntil = now + DEAF_RESET_MS;
    if (!this.quirks.has('slow-reset')) return 'done';
    this.deafUntil = now + SLOW_RESET.deafMs;
    this.clock.after(SLOW_RESET.okMs, () => this.result('OK'));
    return 'handled';
  }

  printCallerId(fields: string[]): void {
    const joined = fields.join(' ').replace(/(?:DDN_)?NMBR/, 'NAME = A CALLER $&');
    for (const line of this.quirks.has('joined-caller-id') ? [joined] : fields) this.print(line);
  }

  /** Reports a voice mode event to the DTE as a DLE shielded code (V.253). */
  shield(code: string): void {
    this.owner.write(Buffer.from(`\x10${code}`));
  }

  print(text: string): void {
    this.owner.notice({ event: 'text', text });
    this.owner.write(Buffer.from(`\r\n${text}\r\n`, 'latin1'));
  }

  result(code: string, detail = ''): void {
    if (this.commands.get('Q')) return;
    if (this.commands.get('V')) this.print(`${code} ${detail}`.trim());
    else this.owner.write(Buffer.from(`${NUMERIC[code] ?? ''}\r`));
  }

  private execute(line: string): void {
    this.owner.notice({ event: 'command', text: line });
    const outcome = this.commands.run(line.slice(2));
    if (outcome !== 'handled') this.result(outcome === 'done' ? 'OK' : 'ERROR');
    if (this.quirks.has('stray-ok')) this.result('OK');
  }
}
