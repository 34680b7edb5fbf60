import type { Clock } from '../core/clock.js';
import { DataReader, endsCall } from '../modem/data/data-reader.js';
import { isNewline } from '../modem/text-reader.js';
import { decodeFrame, FLAG } from '../ppp/hdlc.js';
import { LcpWatcher } from '../ppp/lcp-watcher.js';
import { redactFrame } from './redact-frame.js';

/** The last flag lets text that follows count at once. Any wait was made while recording. */
const BAD_FRAME = '~xxxx~~';

export function redactSentFrame(bytes: Buffer, lns?: LcpWatcher): Buffer {
  const frame = bytes[0] === FLAG && decodeFrame(bytes.subarray(1, -1));
  if (!frame) return Buffer.from(BAD_FRAME);
  lns?.fromPeer(frame);
  return redactFrame(frame);
}

export interface DataMaskOwner {
  write(masked: string): void;
  redact(line: string): string;
  /** The line takes the call to be over, and reads what follows as text. */
  ended(): void;
}

/** Reads a call's bytes as the line does, and writes what they meant in a tidy form. */
export class DataMask {
  readonly lns = new LcpWatcher();
  private readonly reader: DataReader;
  private sawFrame = false;
  private writes = 0;
  private carrier: 'unseen' | 'on' | 'off' = 'unseen';

  constructor(
    clock: Clock,
    private readonly owner: DataMaskOwner,
  ) {
    this.reader = new DataReader(clock, {
      receiveAccm: () => this.lns.accmInForce,
      frame: (frame) => {
        this.sawFrame = true;
        this.lns.toPeer(frame);
        this.write(redactFrame(frame).toString('latin1'));
      },
      badFrame: () => this.write(BAD_FRAME),
      result: (result, text) => {
        // Before PPP, the line takes `2` and `ring` for someone's typing.
        const isTyping = result.kind === 'ring' && !this.sawFrame && !text.startsWith('RING');
        const ended = endsCall(result) && !isTyping;
        // Any LF after the last result is read as text, and passes as it is.
        this.write(`\r\n${owner.redact(text)}${ended ? '\r' : '\r\n'}`);
        if (ended) owner.ended();
      },
    });
  }

  /** Returns the bytes used. Any left over came after the end of the call. */
  receive(bytes: Buffer): number {
    const { writes } = this;
    const used = this.reader.push(bytes);
    if (this.carrier === 'off') this.reader.confirm();
    // Holds are inferred from silence, so a replay must hear something whenever the line did.
    if (this.writes === writes && !bytes.every(isNewline)) this.write('~');
    return used;
  }

  noteDcd(on: boolean): void {
    if (on) this.carrier = 'on';
    if (on || this.carrier === 'unseen') return;
    this.carrier = 'off';
    this.reader.confirm();
  }

  stop(): void {
    this.reader.stop();
  }

  private write(masked: string): void {
    this.writes++;
    this.owner.write(masked);
  }
}
