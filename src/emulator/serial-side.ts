import type { Clock } from '../core/clock.js';
import type { Signals } from '../core/ports.js';
import type { CommandSet } from './command-set.js';
import { EscapeDetector } from './escape-detector.js';
import { Pacer, type PhoneLine } from './pacer.js';
import type { Quirk } from './quirks.js';
import type { FarEnd, Host } from './sides.js';
import { Terminal } from './terminal.js';

export const BUFFER_BYTES = 4096;
const MAX_CALLER_BYTES = 64 * 1024;

export interface SerialOptions extends PhoneLine {
  quirks: Set<Quirk>;
  /** The size of the modem's transmit buffer. When it is full, the DTE must stop writing. */
  bufferBytes?: number;
}

/**
 * The emulated modem's interface to the DTE: command state and online data state, the data buffers
 * in both directions, and the control lines.
 */
export class SerialSide {
  host: Host | undefined;
  commandMode = true;
  carrier = false;
  /** The time of the DTE's last command. */
  lastCommandAt: number | undefined;
  readonly terminal: Terminal;
  private readonly escape: EscapeDetector;
  private readonly up: Pacer;
  private readonly down: Pacer;

  constructor(
    clock: Clock,
    private readonly options: SerialOptions,
    private readonly commands: CommandSet,
    farEnd: FarEnd,
  ) {
    const write = (bytes: Buffer) => options.quirks.has('mute') || this.host?.write(bytes);
    this.terminal = new Terminal(clock, commands, options.quirks, {
      write,
      notice: (event) => {
        if (event.event === 'command') this.lastCommandAt = clock.now();
        farEnd.notice(event);
      },
    });
    this.escape = new EscapeDetector(clock, () => {
      this.commandMode = true;
      this.up.run(false);
      this.terminal.result('OK');
    });
    this.up = new Pacer(clock, options, write);
    this.down = new Pacer(
      clock,
      options,
      (bytes) => farEnd.receive(bytes),
      () => this.room > 0 && this.host?.ready(),
    );
  }

  /** The free space in the transmit buffer. */
  get room(): number {
    return (this.options.bufferBytes ?? BUFFER_BYTES) - this.down.length;
  }

  get signals(): Signals {
    const { quirks } = this.options;
    const dcd = quirks.has('dcd-high') || this.carrier || this.commands.get('&C') === 0;
    return { dcd: dcd && !quirks.has('dcd-low'), cts: !quirks.has('no-cts') };
  }

  fromHost(bytes: Buffer): void {
    if (this.commandMode) return this.terminal.type(bytes);
    const guardMs = this.options.quirks.has('no-guard-time') ? 0 : 20 * this.commands.get('S12');
    this.down.push(bytes);
    this.escape.watch(bytes, { character: this.commands.get('S2'), guardMs });
  }

  fromCaller(bytes: Buffer): void {
    if (this.up.length < MAX_CALLER_BYTES) this.up.push(bytes);
  }

  /** Resumes or pauses data transfer. Data for the DTE stays paused in command state. */
  flow(on: boolean): void {
    this.up.run(on && !this.commandMode);
    this.down.run(on);
  }

  setSpeed(speed: number): void {
    this.up.speed = this.down.speed = speed;
  }

  endCall(): void {
    this.commandMode = true;
    this.carrier = false;
    if (this.options.quirks.has('strict-at') && this.down.length > 0) this.terminal.spill();
    this.up.clear();
    this.down.clear();
    this.escape.stop();
  }
}
