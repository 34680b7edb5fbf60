import { Timer, type Clock } from '../../core/clock.js';

/** A modem prints a result in one piece. USB or a terminal server may delay a part by this much. */
const GAP_MS = 200;
const CRLF = '\r\n';
const RESULT = /^\r\n([ -~]+)\r\n$/;
const START_OF_RESULT = /^\r(?:\n[ -~]{0,80}\r?)?$/;

export interface ResultFramerOwner {
  /**
   * Offers a line that has the form of a result. Returns false if it was typed. `followsTyping` is
   * true if typed text came directly before it.
   */
  onLine(text: string, followsTyping: boolean): boolean;
  onTyped(text: string): void;
}

/**
 * Separates typed text from lines that have the form of a modem's result: CR LF, text, and CR LF,
 * with no pause between them (V.250 section 5.7.1). Bytes wait here while they may start one.
 */
export class ResultFramer {
  /** The line end after CONNECT, or after another result, may also start the next result. */
  private pending = CRLF;
  /** The number of pending characters that are such a line end, and so were not typed. */
  private modemChars = CRLF.length;
  private isFirstByte = true;
  private followsTyping = false;
  private typed = '';
  private readonly gapTimer: Timer;

  constructor(
    clock: Clock,
    private readonly owner: ResultFramerOwner,
  ) {
    this.gapTimer = new Timer(clock, () => this.flush());
  }

  push(bytes: Buffer): void {
    // The line has read CONNECT up to its CR, so the LF comes here.
    const start = this.isFirstByte && bytes[0] === 0x0a ? 1 : 0;
    this.isFirstByte = false;
    this.gapTimer.start(GAP_MS);
    for (const char of bytes.toString('latin1', start)) this.read(char);
    this.deliverTyped();
  }

  /** Treats the pending bytes as typed. */
  flush(): void {
    this.gapTimer.stop();
    while (this.pending) this.releaseChar();
    this.followsTyping = false;
    this.deliverTyped();
  }

  stop(): void {
    this.gapTimer.stop();
  }

  private read(char: string): void {
    this.pending += char;
    const text = RESULT.exec(this.pending)?.[1];
    if (text !== undefined) this.deliverTyped();
    if (text !== undefined && this.owner.onLine(text, this.followsTyping)) {
      this.pending = CRLF;
      this.modemChars = CRLF.length;
    }
    while (this.pending && !START_OF_RESULT.test(this.pending)) this.releaseChar();
  }

  private releaseChar(): void {
    if (this.modemChars > 0) this.modemChars--;
    else {
      this.typed += this.pending.charAt(0);
      this.followsTyping = true;
    }
    this.pending = this.pending.slice(1);
  }

  private deliverTyped(): void {
    const { typed } = this;
    this.typed = '';
    if (typed) this.owner.onTyped(typed);
  }
}
