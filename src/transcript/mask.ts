/**
 * Takes what callers send out of a transcript, since PPP carries passwords. A masked frame keeps
 * its protocol, its length and a right FCS, so the transcript replays to the same events.
 */
import type { Clock } from '../core/clock.js';
import { DataReader, endsCall } from '../modem/data/data-reader.js';
import { parseResult, type Result } from '../modem/results.js';
import { isNewline, MAX_LINE_BYTES } from '../modem/text-reader.js';
import { decodeFrame, encodeFrame, FLAG } from '../ppp/hdlc.js';
import { Code, headerLength, parseLcp } from '../ppp/lcp.js';

const BAD_FRAME = Buffer.from('~xxxx~');

/** LCP's options and magic numbers stay: they are no secret, and framing depends on them. */
function maskFrame(frame: Buffer): Buffer {
  const packet = parseLcp(frame);
  let kept = headerLength(frame) + (packet ? 4 : 0);
  if (packet && packet.code <= Code.configureReject) kept += packet.data.length;
  if (packet?.code === Code.echoRequest || packet?.code === Code.echoReply) kept += 4;
  return encodeFrame(Buffer.from(frame).fill('x', Math.min(kept, frame.length)));
}

export class Mask {
  /** Set while the modem is in data mode. */
  private reader: DataReader | undefined;
  private sawFrame = false;
  /** Whether the modem is known to be in command mode, so that all it prints is its own. */
  private trusted = false;
  private command: string | undefined;
  private line = '';
  private withheld = '';
  /** Set while a chunk is read, so that one chunk stays one entry. */
  private batch: Buffer[] | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly onReceived: (bytes: Buffer) => void,
  ) {}

  /** Each write is one frame or one command. */
  sent(bytes: Buffer): Buffer {
    if (bytes[0] === FLAG) {
      const frame = decodeFrame(bytes.subarray(1, -1));
      return frame ? maskFrame(frame) : BAD_FRAME;
    }
    if (this.reader) this.reset();
    this.command = bytes.toString('latin1').trim();
    return bytes;
  }

  receive(bytes: Buffer): void {
    const batch: Buffer[] = (this.batch = []);
    for (let rest = bytes; rest.length > 0;) {
      rest = rest.subarray(this.reader ? this.reader.push(rest) : this.readText(rest));
    }
    this.batch = undefined;
    this.onReceived(Buffer.concat(batch));
  }

  carrierOff(): void {
    this.reader?.confirm();
  }

  /** The modem may be in any mode from here on. */
  reset(): void {
    this.reader?.stop();
    this.reader = this.command = undefined;
    this.trusted = this.sawFrame = false;
    this.line = this.withheld = '';
  }

  private received(bytes: Buffer): void {
    if (this.batch) this.batch.push(bytes);
    else this.onReceived(bytes);
  }

  /** Returns the bytes used: all, or those up to the end of a CONNECT. */
  private readText(bytes: Buffer): number {
    let output = '';
    let used = 0;
    let connected = false;
    for (const byte of bytes) {
      if (connected && !isNewline(byte)) break;
      const char = String.fromCharCode(byte);
      used++;
      if (byte === FLAG) [this.trusted, this.command] = [false, undefined];
      this.withheld += char;
      if (this.trusted) output += this.release(true);
      if (isNewline(byte) || this.line.length > MAX_LINE_BYTES) {
        const result = parseResult(this.line);
        connected ||= this.trusted && result.kind === 'connect';
        output += this.release(this.isHarmless(result));
        this.trusted ||= this.command !== undefined && ['ok', 'error'].includes(result.kind);
        this.line = '';
      } else {
        this.line += char;
      }
    }
    if (output) this.received(Buffer.from(output, 'latin1'));
    if (connected) this.enterDataMode();
    return used;
  }

  private isHarmless({ kind }: Result): boolean {
    const isEcho = this.line === this.command;
    return (
      isEcho || ['ok', 'error', 'no-carrier'].includes(kind) || /^(?:\d|RING)$/.test(this.line)
    );
  }

  private release(asItIs: boolean): string {
    const text = asItIs ? this.withheld : this.withheld.replace(/[^\r\n~]/g, 'x');
    this.withheld = '';
    return text;
  }

  private enterDataMode(): void {
    this.reader = new DataReader(this.clock, {
      frame: (frame) => {
        this.sawFrame = true;
        this.received(maskFrame(frame));
      },
      badFrame: () => this.received(BAD_FRAME),
      result: (result, text) => {
        // Before PPP starts, unknown text may be a login script's.
        const shown = result.kind === 'other' && !this.sawFrame ? 'x'.repeat(text.length) : text;
        // The reader stops at the CR that ends a call, and its LF then passes as it is.
        const lineEnd = endsCall(result) && this.batch ? '\r' : '\r\n';
        this.received(Buffer.from(`\r\n${shown}${lineEnd}`, 'latin1'));
        if (!endsCall(result)) return;
        this.reset();
        this.trusted = true;
      },
    });
  }
}
