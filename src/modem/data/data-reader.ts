/**
 * Separates the modem's result codes from the caller's PPP frames, which share one serial line.
 *
 * Anyone on the internet can make a caller send chosen bytes, including "NO CARRIER". Those bytes
 * are always inside a frame, because a flag (0x7E) in the payload is escaped. So text directly
 * after a flag comes from the modem, and is accepted at once. Text inside a frame stays unconfirmed
 * until DCD goes off, or until the line stays silent where the rest of the frame should follow.
 */
import { Timer, type Clock } from '../../core/clock.js';
import { FLAG, FULL_ACCM } from '../../ppp/hdlc.js';
import { PartialFrame } from './partial-frame.js';
import { parseResult, type Result } from '../results.js';
import { isFlowControl, isNewline, isPrintable, MAX_LINE_BYTES } from '../text-reader.js';

/**
 * The silence that confirms text inside a frame. The next frame ends a false hold, but a false
 * hang-up cannot be undone, so a hang-up needs a longer silence.
 */
const HOLD_QUIET_MS = 250;
const HANG_UP_QUIET_MS = 2000;

/** Results that are recognized even when no line end separates them from the preceding data. */
const TRAILING_RESULT = /(?:\+PMHR ?: *\d+|NO CARRIER) *$/;

/**
 * RING means that the call has ended too, because a modem reports rings only when it is on hook.
 */
export const endsCall = ({ kind }: Result): boolean => kind === 'no-carrier' || kind === 'ring';

/** A modem that lost power during a call may restart with numeric results, in which 2 is RING. */
const parseLine = (text: string): Result => parseResult(text === '2' ? 'RING' : text);

interface FoundLine {
  at: number;
  text: string;
  result: Result;
}

export interface DataListener {
  onFrame(onFrame: Buffer): void;
  /** Called for a damaged frame, but not for one that is aborted or too short. */
  onBadFrame(): void;
  onResult(onResult: Result, text: string): void;
  /** Called when unconfirmed text appears or goes. The modem may be in command state meanwhile. */
  onUnconfirmedText?(active: boolean): void;
  /** The control characters that the line may have inserted into a frame (RFC 1662 section 7.1). */
  receiveAccm?(): number;
  /** Returns true to drop a data frame without decoding it, because the process is overloaded. */
  dropIfOverloaded?(): boolean;
}

export class DataReader {
  private readonly partial = new PartialFrame();
  /**
   * The offset in the partial frame of a line of text that will be accepted at once. Undefined
   * while the reader is inside frame data.
   */
  private lineStart: number | undefined = 0;
  /** The number of CR and LF bytes before that line, without the LF that ends the previous line. */
  private newlinesBefore = -1;
  private unconfirmed: FoundLine[] | undefined;
  private stopped = false;
  private readonly quietTimer: Timer;

  constructor(
    clock: Clock,
    private readonly listener: DataListener,
  ) {
    this.quietTimer = new Timer(clock, () => this.confirm());
  }

  /** Returns the number of bytes consumed: all of them, unless the listener called `stop`. */
  push(bytes: Buffer): number {
    let at = 0;
    while (at < bytes.length && !this.stopped) {
      at =
        this.lineStart === undefined
          ? this.readData(bytes, at)
          : this.readText(bytes, at, this.lineStart);
    }
    if (!this.stopped) this.setUnconfirmed(this.findTrailingText());
    return at;
  }

  /** Accepts the unconfirmed text as the modem's, if there is any. */
  confirm(): void {
    const lines = this.unconfirmed ?? [];
    const [first, last] = [lines[0], lines.at(-1)];
    if (!first || !last) return;
    this.partial.markText(first.at, last.at + last.text.length);
    this.expectTextAfter(last.result);
    for (const { result, text } of lines) this.listener.onResult(result, text);
    this.setUnconfirmed(undefined);
  }

  stop(): void {
    this.stopped = true;
    this.unconfirmed = undefined;
    this.quietTimer.stop();
  }

  private readData(bytes: Buffer, at: number): number {
    const flag = bytes.indexOf(FLAG, at);
    this.partial.append(bytes, at, flag < 0 ? bytes.length : flag);
    if (flag < 0) return bytes.length;
    this.closeFrame();
    return flag + 1;
  }

  private readText(bytes: Buffer, at: number, lineStart: number): number {
    const byte = bytes[at] ?? 0;
    const lineLength = this.partial.length - lineStart;
    if (byte === FLAG) {
      this.closeFrame();
    } else if (isFlowControl(byte) && this.partial.length === 0) {
      // Skip XON and XOFF between frames. They are not data, as no PPP protocol number starts so.
    } else if (isNewline(byte) && lineLength === 0) {
      this.newlinesBefore++;
      if (this.partial.textRange) {
        this.partial.append(bytes, at, at + 1);
        this.lineStart = this.partial.length;
      }
    } else if (isNewline(byte)) {
      const text = this.partial.text(lineStart);
      this.partial.append(bytes, at, at + 1);
      this.closeLine(text);
    } else if (isPrintable(byte) && lineLength < MAX_LINE_BYTES) {
      this.partial.append(bytes, at, at + 1);
    } else {
      this.lineStart = undefined;
      return at;
    }
    return at + 1;
  }

  private closeLine(text: string): void {
    const result = parseLine(text);
    // A frame with compressed headers can look like a line of text, but never starts with CR LF.
    const mayBeData = result.kind === 'other' && this.newlinesBefore < 2;
    // A hang-up that follows other text inside a frame must also be confirmed. Otherwise a payload
    // with a fake hold could get a fake NO CARRIER accepted at once.
    if (mayBeData || (this.partial.textRange && endsCall(result))) {
      this.lineStart = undefined;
      return;
    }
    const end = this.partial.length - 1;
    this.partial.markText(end - text.length, end);
    this.expectTextAfter(result);
    this.listener.onResult(result, text);
  }

  private expectTextAfter({ kind }: Result): void {
    const restOfFrameFollows = this.partial.textRange !== undefined && kind === 'connect';
    this.lineStart = restOfFrameFollows ? undefined : this.partial.length;
    this.newlinesBefore = -1;
  }

  private closeFrame(): void {
    const skipped =
      this.partial.length === 0 || (this.partial.isPlainData && this.listener.dropIfOverloaded?.());
    const accm = this.listener.receiveAccm?.() ?? FULL_ACCM;
    const frame = skipped ? undefined : this.partial.decode(accm);
    const isFcsError = !skipped && !frame && this.partial.isFcsError(accm);
    this.partial.clear();
    // After a bad frame, do not accept text at once: its closing flag may have been line noise in
    // the middle of the caller's data.
    this.lineStart = frame || skipped ? 0 : undefined;
    this.newlinesBefore = 0;
    if (frame) this.listener.onFrame(frame);
    else if (isFcsError) this.listener.onBadFrame();
  }

  /**
   * Returns the result codes at the end of the partial frame, from the first that affects the call.
   */
  private findTrailingText(): FoundLine[] | undefined {
    const { partial } = this;
    if (this.lineStart !== undefined || !partial.endsInNewline) return undefined;
    const start = Math.max(partial.textRange?.to ?? 0, partial.length - MAX_LINE_BYTES);
    const lines: FoundLine[] = [];
    for (const line of [...partial.text(start).matchAll(/[^\r\n]+/g)].reverse()) {
      const known = parseLine(line[0]).kind !== 'other';
      const text = TRAILING_RESULT.exec(line[0])?.[0] ?? (known ? line[0] : undefined);
      if (text !== undefined) {
        const at = start + line.index + line[0].length - text.length;
        lines.unshift({ at, text, result: parseLine(text) });
      }
      if (text !== line[0]) break;
    }
    // The caller's data may itself end in text that looks like results, so start at the last hold,
    // or at a hang-up that follows it.
    const lastHold = lines.findLastIndex(({ result }) => result.kind === 'hold');
    const hangUp = lines.findIndex(({ result }, index) => index > lastHold && endsCall(result));
    const other = lines.findIndex(({ result }) =>
      ['hold-refused', 'connect', 'ok', 'error'].includes(result.kind),
    );
    const first = [hangUp, lastHold, other].find((index) => index >= 0);
    return first === undefined ? undefined : lines.slice(first);
  }

  private setUnconfirmed(lines: FoundLine[] | undefined): void {
    if (!lines && !this.unconfirmed) return;
    this.unconfirmed = lines;
    if (!lines) this.quietTimer.stop();
    else {
      this.quietTimer.start(
        lines.some(({ result }) => endsCall(result)) ? HANG_UP_QUIET_MS : HOLD_QUIET_MS,
      );
    }
    this.listener.onUnconfirmedText?.(lines !== undefined);
  }
}
