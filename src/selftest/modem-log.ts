import type { Clock } from '../core/clock.js';
import type { OpenSerial, Serial } from '../core/ports.js';
import { parseResult, type Result } from '../modem/results.js';
import { LineFinder } from './line-finder.js';

/** A limit for each list, in case a device that is no modem sends text without end. */
const MAX_ENTRIES = 5000;

export interface LoggedLine {
  at: number;
  text: string;
  result: Result;
}

/** Notes what one modem says and what its DCD does, with the times. */
export class ModemLog {
  readonly lines: LoggedLine[] = [];
  /** The first reading of DCD, and then each change. Empty if the port has no control lines. */
  readonly dcd: { at: number; on: boolean }[] = [];

  constructor(
    private readonly clock: Clock,
    private readonly onLine?: (line: LoggedLine) => void,
  ) {}

  /** Wraps `open`, so that the port is logged. DCD is noted whenever the port's user reads it. */
  tap(open: OpenSerial): OpenSerial {
    return (listener, done) => {
      const finder = new LineFinder((text) => this.addLine(text));
      const data = (bytes: Buffer) => {
        finder.push(bytes);
        listener.data(bytes);
      };
      open(
        { data, drain: () => listener.drain(), closed: (reason) => listener.closed(reason) },
        (port) => done(port instanceof Error ? port : this.tapPort(port)),
      );
    };
  }

  linesBetween(from: number, to = Infinity): LoggedLine[] {
    return this.lines.filter(({ at }) => at >= from && at <= to);
  }

  /** Returns the first line since `from` that is of one of these kinds. */
  find(from: number, ...kinds: Result['kind'][]): LoggedLine | undefined {
    return this.lines.find(({ at, result }) => at >= from && kinds.includes(result.kind));
  }

  private addLine(text: string): void {
    const line = { at: this.clock.now(), text, result: parseResult(text) };
    if (this.lines.length < MAX_ENTRIES) this.lines.push(line);
    this.onLine?.(line);
  }

  private tapPort(port: Serial): Serial {
    return {
      ...port,
      readSignals: (done) =>
        port.readSignals((signals) => {
          if (signals && signals.dcd !== this.dcd.at(-1)?.on && this.dcd.length < MAX_ENTRIES) {
            this.dcd.push({ at: this.clock.now(), on: signals.dcd });
          }
          done(signals);
        }),
    };
  }
}
