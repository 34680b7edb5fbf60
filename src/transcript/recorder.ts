import type { Clock } from '../core/clock.js';
import type { EndReason } from '../core/events.js';
import type { OpenSerial, Serial, Signals } from '../core/ports.js';
import { formatEntry, formatHeader, MAX_TRANSCRIPT_BYTES, MAX_TRANSCRIPT_MS } from './format.js';
import type { Content, Header } from './format.js';
import { Mask } from './mask.js';

/** A replay comes to these ends by itself. Any other was the host's decision, and is noted. */
const EVIDENT_ENDS: readonly EndReason[] = [
  'carrier-lost',
  'hold-timeout',
  'handshake-failed',
  'busy',
  'no-dial-tone',
  'device-lost',
];

/** Keeps a line of the file within what a reader takes. */
const MAX_ENTRY_BYTES = 4096;

export interface TranscriptFile {
  write(text: string): void;
  close(): void;
}

export interface RecorderOptions {
  header: Header;
  keepPayload: boolean;
  /** Called at the start, and again whenever a file has grown to what `replay` accepts. */
  createFile: () => TranscriptFile;
}

/** Writes down all that passes over one serial port. */
export class Recorder {
  private file: TranscriptFile;
  private startedAt = 0;
  private size = 0;
  private signals: Signals | undefined;
  private readonly mask: Mask | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly options: RecorderOptions,
  ) {
    this.file = this.startFile();
    this.mask = options.keepPayload
      ? undefined
      : new Mask(clock, (bytes) => this.noteBytes('<', bytes));
  }

  tap(open: OpenSerial): OpenSerial {
    return (listener, done) => {
      const tapped = {
        drain: () => listener.drain(),
        data: (bytes: Buffer) => {
          if (this.mask) this.mask.receive(bytes);
          else this.noteBytes('<', bytes);
          listener.data(bytes);
        },
        closed: (reason: string) => {
          this.note({ kind: 'gone' });
          listener.closed(reason);
        },
      };
      open(tapped, (port) => done(port instanceof Error ? port : this.tapPort(port)));
    };
  }

  callEnded(reason: EndReason): void {
    if (!EVIDENT_ENDS.includes(reason)) this.note({ kind: 'hangup', reason });
  }

  close(): void {
    this.mask?.reset();
    this.note({ kind: 'end' });
    this.file.close();
  }

  private tapPort(port: Serial): Serial {
    this.mask?.reset();
    this.note({ kind: 'open' });
    return {
      cancelWrite: () => port.cancelWrite(),
      flush: (done) => port.flush(done),
      close: (done) => port.close(done),
      write: (bytes) => {
        this.noteBytes('>', this.mask?.sent(bytes) ?? bytes);
        return port.write(bytes);
      },
      setDtr: (on, done) =>
        port.setDtr(on, (worked) => {
          if (worked) this.note({ kind: 'dtr', on });
          done(worked);
        }),
      readSignals: (done) =>
        port.readSignals((signals) => {
          if (signals) this.noteSignals(signals);
          done(signals);
        }),
    };
  }

  private noteSignals(signals: Signals): void {
    const before = this.signals;
    this.signals = signals;
    if (before?.dcd && !signals.dcd) this.mask?.carrierOff();
    if (signals.dcd !== before?.dcd || signals.cts !== before.cts) {
      this.note({ kind: 'signals', signals });
    }
  }

  private noteBytes(kind: '<' | '>', bytes: Buffer): void {
    for (let at = 0; at < bytes.length; at += MAX_ENTRY_BYTES) {
      this.note({ kind, bytes: bytes.subarray(at, at + MAX_ENTRY_BYTES) });
    }
  }

  private note(content: Content): void {
    const nearlyFull = this.size > MAX_TRANSCRIPT_BYTES - 8 * MAX_ENTRY_BYTES;
    if (nearlyFull || this.clock.now() - this.startedAt >= MAX_TRANSCRIPT_MS - 1) {
      this.file.close();
      this.file = this.startFile();
    }
    const text = formatEntry({ ...content, ms: this.clock.now() - this.startedAt });
    this.size += text.length;
    this.file.write(text);
  }

  private startFile(): TranscriptFile {
    const { header, keepPayload, createFile } = this.options;
    const file = createFile();
    const started = this.clock.date().toISOString();
    const text = formatHeader(
      new Map([...header, ['started', started], ['payload', keepPayload ? 'kept' : 'masked']]),
    );
    file.write(text);
    this.startedAt = this.clock.now();
    this.size = Buffer.byteLength(text);
    return file;
  }
}
