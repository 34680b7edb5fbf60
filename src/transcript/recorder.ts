import type { Clock } from '../core/clock.js';
import type { EndReason } from '../core/events.js';
import type { OpenSerial, Serial, Signals } from '../core/ports.js';
import { formatEntry, formatHeader, MAX_TRANSCRIPT_BYTES, MAX_TRANSCRIPT_MS } from './format.js';
import type { EntryContent, TranscriptEntry, TranscriptHeader } from './format.js';
import { TranscriptMask } from './mask.js';
import { isCommand, isVoiceCommand } from './replies.js';

/**
 * The end reasons that a replay derives from the other entries. Any other reason was the bridge's
 * decision, and is recorded in a `hangup` entry.
 */
const DERIVABLE_END_REASONS: readonly EndReason[] = [
  'carrier-lost',
  'hold-timeout',
  'handshake-failed',
  'busy',
  'no-dial-tone',
  'device-lost',
];

const ENTRY_RESERVE_BYTES = 1024 * 1024;

export interface TranscriptFile {
  /** Returns false if the text could not be written, for example because the disk is full. */
  write(text: string): boolean;
  close(): void;
}

export interface RecorderOptions {
  header: TranscriptHeader;
  keepPayload: boolean;
  /** Called at the start, and again whenever a file reaches the size or age limit of `replay`. */
  createFile: () => TranscriptFile;
}

/** Records the traffic and control signals of one serial port in transcript files. */
export class Recorder {
  private file: TranscriptFile;
  private startedAt = 0;
  private sizeBytes = 0;
  /** Text to write before the next entry: a header whose write failed, and a `gap` entry. */
  private pendingPrefix = { header: '', gap: '' };
  private signals: Signals | undefined;
  private inVoiceMode = false;
  private readonly mask: TranscriptMask | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly options: RecorderOptions,
  ) {
    this.file = this.startFile(clock.now());
    this.mask = options.keepPayload
      ? undefined
      : new TranscriptMask(clock, (entry) => this.write(entry));
  }

  /** Wraps `open` so that the ports that it opens are recorded. */
  tap(open: OpenSerial): OpenSerial {
    return (listener, done) => {
      const tapped = {
        drain: () => listener.drain(),
        data: (bytes: Buffer) => {
          this.record({ kind: '<', bytes });
          listener.data(bytes);
        },
        closed: (reason: string) => {
          this.record({ kind: 'gone' });
          listener.closed(reason);
        },
      };
      open(tapped, (port) => done(port instanceof Error ? port : this.tapPort(port)));
    };
  }

  callEnded(reason: EndReason): void {
    if (!DERIVABLE_END_REASONS.includes(reason)) this.record({ kind: 'hangup', reason });
  }

  close(): void {
    this.record({ kind: 'end' });
    this.file.close();
  }

  private tapPort(port: Serial): Serial {
    this.record({ kind: 'open' });
    return {
      ...port,
      write: (bytes) => {
        this.recordSent(bytes);
        return port.write(bytes);
      },
      setDtr: (on, done) =>
        port.setDtr(on, (worked) => {
          if (worked) this.record({ kind: 'dtr', on });
          done(worked);
        }),
      readSignals: (done) =>
        port.readSignals((signals) => {
          if (signals) this.recordSignals(signals);
          done(signals);
        }),
    };
  }

  /**
   * Records bytes sent to the modem, except dial tone audio. That would take gigabytes a day, and a
   * replay generates its own.
   */
  private recordSent(bytes: Buffer): void {
    if (isCommand(bytes)) this.inVoiceMode = isVoiceCommand(bytes.toString('latin1'));
    else if (this.inVoiceMode) return;
    this.record({ kind: '>', bytes });
  }

  private recordSignals(signals: Signals): void {
    const before = this.signals;
    this.signals = signals;
    if (signals.dcd !== before?.dcd || signals.cts !== before.cts) {
      this.record({ kind: 'signals', signals });
    }
  }

  private record(content: EntryContent): void {
    if (this.mask) this.mask.push(content);
    else this.write({ ...content, ms: this.clock.now() });
  }

  private write(entry: TranscriptEntry): void {
    const isOld = entry.ms - this.startedAt >= MAX_TRANSCRIPT_MS - 1;
    if (isOld || this.sizeBytes > MAX_TRANSCRIPT_BYTES - ENTRY_RESERVE_BYTES) {
      this.file.close();
      this.file = this.startFile(entry.ms);
    }
    const ms = entry.ms - this.startedAt;
    const text = this.pendingPrefix.header + this.pendingPrefix.gap + formatEntry({ ...entry, ms });
    if (this.file.write(text)) {
      this.sizeBytes += Buffer.byteLength(text);
      this.pendingPrefix = { header: '', gap: '' };
    } else {
      this.pendingPrefix.gap ||= formatEntry({ kind: 'gap', ms });
    }
  }

  private startFile(startedAt: number): TranscriptFile {
    const { header, keepPayload, createFile } = this.options;
    const file = createFile();
    const agoMs = this.clock.now() - startedAt;
    const started = new Date(this.clock.date().getTime() - agoMs).toISOString();
    const text = formatHeader(
      new Map([...header, ['started', started], ['payload', keepPayload ? 'kept' : 'masked']]),
    );
    this.pendingPrefix = { header: file.write(text) ? '' : text, gap: '' };
    this.startedAt = startedAt;
    this.sizeBytes = Buffer.byteLength(text);
    return file;
  }
}
