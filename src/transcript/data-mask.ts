import type { Clock } from '../core/clock.js';
import { DataReader, endsCall } from '../modem/data/data-reader.js';
import { isNewline } from '../modem/text-reader.js';
import { decodeFrame, FLAG } from '../ppp/hdlc.js';
import { LcpWatcher } from '../ppp/lcp-watcher.js';
import { redactFrame } from './redact-frame.js';

/**
 * The placeholder for a damaged frame. The extra flag makes a replay accept any result code that
 * follows immediately. The recorded times already include any wait for confirmation.
 */
const BAD_FRAME = '~xxxx~~';

/** Masks a frame that was sent to the modem. Also passes it to `lns`, which tracks LCP. */
export function redactSentFrame(bytes: Buffer, lns?: LcpWatcher): Buffer {
  const frame = bytes[0] === FLAG && decodeFrame(bytes.subarray(1, -1));
  if (!frame) return Buffer.from(BAD_FRAME);
  lns?.onSentByPeer(frame);
  return redactFrame(frame);
}

export interface DataMaskOwner {
  write(masked: string): void;
  redact(line: string): string;
  /** Called at a result code that ends the call. The bytes that follow are text, not frames. */
  ended(): void;
}

/**
 * Masks what the modem sends in online data state. It parses the bytes with the same `DataReader`
 * as a line, and writes each frame and result code in a redacted, normalized form.
 */
export class DataMask {
  readonly lns = new LcpWatcher();
  private readonly reader: DataReader;
  private sawFrame = false;
  private writeCount = 0;
  private carrier: 'unseen' | 'on' | 'off' = 'unseen';

  constructor(
    clock: Clock,
    private readonly owner: DataMaskOwner,
  ) {
    this.reader = new DataReader(clock, {
      receiveAccm: () => this.lns.effectiveAccm,
      onFrame: (frame) => {
        this.sawFrame = true;
        this.lns.onSentToPeer(frame);
        this.write(redactFrame(frame).toString('latin1'));
      },
      onBadFrame: () => this.write(BAD_FRAME),
      onResult: (result, text) => {
        // Before the first PPP frame, a line normally treats `2` and lower-case `ring` as text that
        // the caller typed, not as RING.
        const isTyping = result.kind === 'ring' && !this.sawFrame && !text.startsWith('RING');
        const ended = endsCall(result) && !isTyping;
        // Omit the LF after the result code that ends the call. If the modem sends one, it is read
        // as text and recorded unchanged.
        this.write(`\r\n${owner.redact(text)}${ended ? '\r' : '\r\n'}`);
        if (ended) owner.ended();
      },
    });
  }

  /** Returns the number of bytes consumed. Any remaining bytes came after the end of the call. */
  receive(bytes: Buffer): number {
    const { writeCount } = this;
    const used = this.reader.push(bytes);
    if (this.carrier === 'off') this.reader.confirm();
    // Write a flag if these bytes produced no output. Holds are inferred from silence, so a replay
    // must receive something whenever the live line did.
    if (this.writeCount === writeCount && !bytes.every(isNewline)) this.write('~');
    return used;
  }

  onDcd(on: boolean): void {
    if (on) this.carrier = 'on';
    if (on || this.carrier === 'unseen') return;
    this.carrier = 'off';
    this.reader.confirm();
  }

  stop(): void {
    this.reader.stop();
  }

  private write(masked: string): void {
    this.writeCount++;
    this.owner.write(masked);
  }
}
