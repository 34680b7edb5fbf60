import type { Clock } from '../core/clock.js';
import type { Signals } from '../core/ports.js';
import type { CommandSet } from './command-set.js';
import { EscapeDetector } from './escape-detector.js';
import { Pacer, type PhoneLineOptions } from './pacer.js';
import type { Personality } from './personalities.js';
import type { Quirk } from './quirks.js';
import type { PhoneSide, Dte } from './sides.js';
import { Terminal } from './terminal.js';

export const BUFFER_BYTES = 4096;
const MAX_CALLER_BYTES = 64 * 1024;

export interface SerialOptions extends PhoneLineOptions {
  personality: Personality;
  quirks: Set<Quirk>;
  /** The size of the modem's transmit buffer. When it is full, the DTE must stop writing. */
  bufferBytes?: number;
}

/**
 * The emulated modem's interface to the DTE: command state and online data state, the data buffers
 * in both directions, and the control lines.
 */
export class SerialSide {
  dte: Dte | undefined;
  inCommandState = true;
  carrier = false;
  /** The time of the DTE's last command. */
  lastCommandAt: number | undefined;
  readonly terminal: Terminal;
  private readonly escape: EscapeDetector;
  private readonly toDte: Pacer;
  private readonly toCaller: Pacer;

  constructor(
    clock: Clock,
    private readonly options: SerialOptions,
    private readonly commands: CommandSet,
    phoneSide: PhoneSide,
  ) {
    const write = (bytes: Buffer) => options.quirks.has('mute') || this.dte?.write(bytes);
    this.terminal = new Terminal(clock, commands, options.quirks, {
      write,
      onModemEvent: (event) => {
        if (event.event === 'command') this.lastCommandAt = clock.now();
        phoneSide.onModemEvent(event);
      },
    });
    this.escape = new EscapeDetector(clock, (commandLine) => {
      this.inCommandState = true;
      this.toDte.setRunning(false);
      if (commandLine) this.terminal.onInput(commandLine);
      else this.terminal.sendResultCode('OK');
    });
    this.toDte = new Pacer(clock, options, write);
    this.toCaller = new Pacer(
      clock,
      options,
      (bytes) => phoneSide.receive(bytes),
      () => this.freeBytes > 0 && this.dte?.ready(),
    );
  }

  /** The free space in the transmit buffer. */
  get freeBytes(): number {
    return (this.options.bufferBytes ?? BUFFER_BYTES) - this.toCaller.length;
  }

  /** The bytes from the caller that have not reached the DTE yet. */
  get bytesFromCaller(): number {
    return this.toDte.length + this.toDte.bytesInFlight;
  }

  get hasUnsentData(): boolean {
    return this.toCaller.length > 0;
  }

  get signals(): Signals {
    const { quirks } = this.options;
    const dcd = quirks.has('dcd-high') || this.carrier || this.commands.get('&C') === 0;
    return { dcd: dcd && !quirks.has('dcd-low'), cts: !quirks.has('no-cts') };
  }

  fromDte(bytes: Buffer): void {
    if (this.inCommandState) return this.terminal.onInput(bytes);
    const guardMs = this.options.quirks.has('no-guard-time') ? 0 : 20 * this.commands.get('S12');
    this.toCaller.push(bytes);
    const needsCommand = this.options.personality.escapeNeedsCommand ?? false;
    this.escape.onData(bytes, { character: this.commands.get('S2'), guardMs, needsCommand });
  }

  fromCaller(bytes: Buffer): void {
    if (this.toDte.length < MAX_CALLER_BYTES) this.toDte.push(bytes);
  }

  /** Resumes or pauses data transfer. Data for the DTE stays paused in command state. */
  setDataFlow(on: boolean): void {
    this.toDte.setRunning(on && !this.inCommandState);
    this.toCaller.setRunning(on);
  }

  setSpeed(speed: number): void {
    this.toDte.speed = this.toCaller.speed = speed;
  }

  endCall(): void {
    this.inCommandState = true;
    this.carrier = false;
    if (this.options.quirks.has('strict-at') && this.hasUnsentData) {
      this.terminal.corruptNextCommand();
    }
    this.toDte.clear();
    this.toCaller.clear();
    this.escape.stop();
  }
}
