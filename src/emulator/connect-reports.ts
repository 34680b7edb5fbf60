import type { CommandSet } from './command-set.js';
import type { LastCall } from './last-call.js';
import type { SerialOptions } from './serial-side.js';
import type { Terminal } from './terminal.js';

export const MAX_V34_SPEED = 33_600;
const PORT_SPEED = 115_200;

/** Prints the text with which the emulated modem reports a connection (V.250 sections 6.4 to 6.6). */
export class ConnectReports {
  constructor(
    private readonly options: SerialOptions,
    private readonly commands: CommandSet,
    private readonly terminal: Terminal,
  ) {}

  /** Prints those of the modulation, error control and compression reports that are turned on. */
  printBeforeConnect(): void {
    const { commands, terminal } = this;
    const { speed, protocol } = this.options;
    if (commands.get('+MR')) {
      terminal.print(`+MCR: ${speed > MAX_V34_SPEED ? 'V92' : 'V34'}`);
      terminal.print(`+MRR: ${speed},${this.receiveSpeed}`);
    }
    if (commands.get('+ER')) terminal.print('+ER: LAPM');
    if (commands.get('+DR')) terminal.print(`+DR: ${protocol === 'v42bis' ? 'V42B' : 'NONE'}`);
  }

  printConnect(): void {
    const { personality, quirks } = this.options;
    const speed = quirks.has('port-speed') ? PORT_SPEED : this.receiveSpeed;
    this.terminal.sendResultCode('CONNECT', personality.formatConnect(speed));
  }

  /** Returns the figures of a call that has trained at `speed`. */
  linkAt(speed: number, retrains: number): NonNullable<LastCall['link']> {
    const rxSpeed = Math.min(speed, this.options.personality.maxReceiveSpeed ?? Infinity);
    return { txSpeed: speed, rxSpeed, retrains };
  }

  private get receiveSpeed(): number {
    return this.linkAt(this.options.speed, 0).rxSpeed;
  }
}
