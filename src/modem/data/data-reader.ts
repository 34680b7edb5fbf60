/**
 * Tells the modem's result text from the caller's frames, which share one serial line.
 *
 * Anyone on the internet can make a caller send chosen bytes, "NO CARRIER" among them, but only
 * inside a frame: a flag in the payload is escaped. So text right after a flag is the modem's.
 * Text inside a frame is suspect until DCD, or silence where the rest should be, confirms it.
 */
import { Timer, type Clock } from '../../core/clock.js';
import { FLAG, FULL_ACCM } from '../../ppp/hdlc.js';
import { OpenFrame } from './open-frame.js';
import { parseResult, type Result } from '../results.js';
import { isNewline, MAX_LINE_BYTES } from '../text-reader.js';

/** A false hold heals at the next frame. A false hang-up does not, so it needs a longer silence. */
const HOLD_QUIET_MS = 250;
const HANG_UP_QUIET_MS = 2000;

/** Results that count even when no line end parts them from the data before. */
const GLUED_RESULT = /(?:\+PMHR ?: *\d+|NO CARRIER) *$/;

/** A modem rings only when it is on hook. */
export const endsCall = ({ kind }: Result): boolean => kind === 'no-carrier' || kind === 'ring';

/** A modem that lost power in a call may come back with numeric results, in which 2 is RING. */
const readLine = (text: string): Result => parseResult(text === '2' ? 'RING' : text);

const isFlowControl = (byte: number): boolean => byte === 0x11 || byte === 0x13;

interface FoundLine {
  at: number;
  text: string;
  result: Result;
}

export interface DataListener {
  frame(frame: Buffer): void;
  badFrame(): void;
  result(result: Result, text: string): void;
  /** Whether text awaits confirmation. The modem may have left data mode meanwhile. */
  suspicion?(active: boolean): void;
  /** Control characters that the line may have put into a frame (RFC 1662 section 7.1). */
  receiveAccm?(): number;
  /** Whether to drop a frame of data unread, for want of time. */
  shed?(): boolean;
}

export class DataReader {
  private readonly open = new OpenFrame();
  /** Where in the open frame a line that counts at once begins. Undefined amid data. */
  private lineStart: number | undefined = 0;
  /** Line ends before that line, less the LF that closes the line before it. */
  private leadIn = -1;
  private suspects: FoundLine[] | undefined;
  private stopped = false;
  private readonly quiet: Timer;

  constructor(
    clock: Clock,
    private readonly listener: DataListener,
  ) {
    this.quiet = new Timer(clock, () => this.confirm());
  }

  /** Returns the bytes used: all of them, unless the listener called `stop`. */
  push(bytes: Buffer): number {
    let at = 0;
    while (at < bytes.length && !this.stopped) {
      at =
        this.lineStart === undefined
          ? this.readData(bytes, at)
          : this.readText(bytes, at, this.lineStart);
    }
    if (!this.stopped) this.suspect(this.findTrailingText());
    return at;
  }

  /** Accepts the suspect text, if there is any. */
  confirm(): void {
    const lines = this.suspects ?? [];
    const [first, last] = [lines[0], lines.at(-1)];
    if (!first || !last) return;
    this.open.markCut(first.at, last.at + last.text.length);
    this.expectTextAfter(last.result);
    for (const { result, text } of lines) this.listener.result(result, text);
    this.suspect(undefined);
  }

  stop(): void {
    this.stopped = true;
    this.suspects = undefined;
    this.quiet.stop();
  }

  private readData(bytes: Buffer, at: number): number {
    const flag = bytes.indexOf(FLAG, at);
    this.open.append(bytes, at, flag < 0 ? bytes.length : flag);
    if (flag < 0) return bytes.length;
    this.closeFrame();
    return flag + 1;
  }

  private readText(bytes: Buffer, at: number, lineStart: number): number {
    const byte = bytes[at] ?? 0;
    const lineLength = this.open.length - lineStart;
    if (byte === FLAG) {
      this.closeFrame();
    } else if (isFlowControl(byte) && this.open.length === 0) {
      // Between frames it is never data: no PPP protocol starts with it.
    } else if (isNewline(byte) && lineLength === 0) {
      this.leadIn++;
      if (this.open.cut) {
        this.open.append(bytes, at, at + 1);
        this.lineStart = this.open.length;
      }
    } else if (isNewline(byte)) {
      const text = this.open.text(lineStart);
      this.open.append(bytes, at, at + 1);
      this.closeLine(text);
    } else if (byte >= 0x20 && byte < 0x7f && lineLength < MAX_LINE_BYTES) {
      this.open.append(bytes, at, at + 1);
    } else {
      this.lineStart = undefined;
      return at;
    }
    return at + 1;
  }

  private closeLine(text: string): void {
    const result = readLine(text);
    // A frame with compressed headers can look like a line, but never starts with CR LF.
    const mayBeData = result.kind === 'other' && this.leadIn < 2;
    // A faked hold must not make a faked hang-up any cheaper.
    if (mayBeData || (this.open.cut && endsCall(result))) {
      this.lineStart = undefined;
      return;
    }
    const end = this.open.length - 1;
    this.open.markCut(end - text.length, end);
    this.expectTextAfter(result);
    this.listener.result(result, text);
  }

  private expectTextAfter({ kind }: Result): void {
    const restOfFrameFollows = this.open.cut !== undefined && kind === 'connect';
    this.lineStart = restOfFrameFollows ? undefined : this.open.length;
    this.leadIn = -1;
  }

  private closeFrame(): void {
    const skipped = this.open.length === 0 || (this.open.isPlainData && this.listener.shed?.());
    const frame = skipped
      ? undefined
      : this.open.decode(this.listener.receiveAccm?.() ?? FULL_ACCM);
    this.open.clear();
    // The flag that ends a damaged frame may be noise in the midst of a caller's data.
    this.lineStart = frame || skipped ? 0 : undefined;
    this.leadIn = 0;
    if (frame) this.listener.frame(frame);
    else if (!skipped) this.listener.badFrame();
  }

  /** The results at the end of the open frame, from the first one that matters. */
  private findTrailingText(): FoundLine[] | undefined {
    const { open } = this;
    if (this.lineStart !== undefined || !open.endsInNewline) return undefined;
    const start = Math.max(open.cut?.to ?? 0, open.length - MAX_LINE_BYTES);
    const lines: FoundLine[] = [];
    for (const line of [...open.text(start).matchAll(/[^\r\n]+/g)].reverse()) {
      const known = readLine(line[0]).kind !== 'other';
      const text = GLUED_RESULT.exec(line[0])?.[0] ?? (known ? line[0] : undefined);
      if (text !== undefined) {
        const at = start + line.index + line[0].length - text.length;
        lines.unshift({ at, text, result: readLine(text) });
      }
      if (text !== line[0]) break;
    }
    // The data before the modem's text may itself end in results, so the latest start is taken.
    const lastHold = lines.findLastIndex(({ result }) => result.kind === 'hold');
    const hangUp = lines.findIndex(({ result }, index) => index > lastHold && endsCall(result));
    const other = lines.findIndex(({ result }) =>
      ['hold-refused', 'connect', 'ok', 'error'].includes(result.kind),
    );
    const first = [hangUp, lastHold, other].find((index) => index >= 0);
    return first === undefined ? undefined : lines.slice(first);
  }

  private suspect(lines: FoundLine[] | undefined): void {
    if (!lines && !this.suspects) return;
    this.suspects = lines;
    if (!lines) this.quiet.stop();
    else {
      this.quiet.start(
        lines.some(({ result }) => endsCall(result)) ? HANG_UP_QUIET_MS : HOLD_QUIET_MS,
      );
    }
    this.listener.suspicion?.(lines !== undefined);
  }
}
