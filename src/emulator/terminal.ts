import type { CommandSet } from './command-set.js';
import type { Quirk } from './quirks.js';

const MAX_COMMAND_BYTES = 256;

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
  /** A whole command line, from its AT on. */
  command(line: string): void;
  printed(text: string): void;
}

/**
 * The text side of the emulated modem: echo, command lines in, and results out (V.250 section 5).
 */
export class Terminal {
  private typed = '';

  constructor(
    private readonly settings: Pick<CommandSet, 'get'>,
    private readonly quirks: ReadonlySet<Quirk>,
    private readonly owner: TerminalOwner,
  ) {}

  type(bytes: Buffer): void {
    if (this.settings.get('E') || this.quirks.has('stuck-echo')) {
      this.owner.write(Buffer.from(bytes));
    }
    const lines = (this.typed + bytes.toString('latin1')).split('\r');
    this.typed = (lines.pop() ?? '').slice(-MAX_COMMAND_BYTES);
    for (const line of lines) {
      const pattern = this.quirks.has('strict-at') ? /^\n?(?:AT|at).*/ : /(?:AT|at).*/;
      const command = pattern.exec(line.slice(-MAX_COMMAND_BYTES))?.[0].trimStart();
      if (command) this.owner.command(command);
    }
  }

  /** Starts a command line with bytes that were meant for the phone line. */
  spill(): void {
    this.typed = '~';
  }

  print(text: string): void {
    this.owner.printed(text);
    this.owner.write(Buffer.from(`\r\n${text}\r\n`, 'latin1'));
  }

  result(code: string, detail = ''): void {
    if (this.settings.get('Q')) return;
    if (this.settings.get('V')) this.print(`${code} ${detail}`.trim());
    else this.owner.write(Buffer.from(`${NUMERIC[code] ?? ''}\r`));
  }
}
