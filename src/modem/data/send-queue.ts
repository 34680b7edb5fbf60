import { Code, headerLength, isNegotiation, parseLcp } from '../../ppp/lcp.js';
import { repeatedBy } from '../../ppp/tcp-segment.js';

/** With room for fewer, TCP could not keep a slow line busy. */
const MIN_FRAMES = 2;
/** Keystrokes, acknowledgements and pings still get in when a download has filled the queue. */
const SMALL_FRAME = { bytes: 256, extraMs: 200 };
/** Line time that is kept through a hold. */
const KEPT_MS = 2000;

/** RFC 1962 section 3: the low byte of a compressed datagram's protocol, 00FD. */
const CCP_DATAGRAM = 0xfd;

export interface QueuedFrame {
  frame: Buffer;
  encoded: Buffer;
  /** `echo` is a request or a reply, `control` is any other LCP. */
  kind: 'echo' | 'control' | 'data';
}

export function kindOf(frame: Buffer): QueuedFrame['kind'] {
  const code = parseLcp(frame)?.code;
  if (code === undefined) return 'data';
  return code === Code.echoRequest || code === Code.echoReply ? 'echo' : 'control';
}

function isCompressed(frame: Buffer): boolean {
  const end = headerLength(frame);
  return frame[end - 1] === CCP_DATAGRAM && frame[end - 2] !== 0x80;
}

export interface QueueOwner {
  /** What the line carries in this time. */
  bytesIn(ms: number): number;
  /** Line time that may wait. */
  limitMs(): number;
  dropped(): void;
}

/** Frames that wait for a modem: which may stay, and which goes next. */
export class SendQueue {
  private frames: QueuedFrame[] = [];
  private bytes = 0;
  /** Whether the link has CCP, under which a frame cannot be read without those before it. */
  private chained = false;

  constructor(private readonly owner: QueueOwner) {}

  get next(): QueuedFrame | undefined {
    return this.frames[0];
  }

  /** Whether LCP's state at the caller lags behind what has been seen here. */
  get hasNegotiation(): boolean {
    return this.frames.some(({ frame }) => isNegotiation(frame));
  }

  /** Whether data of this length would be dropped, which spares the work of encoding it. */
  refuses(length: number): boolean {
    const ms = this.owner.limitMs() + (length <= SMALL_FRAME.bytes ? SMALL_FRAME.extraMs : 0);
    return this.frames.length >= MIN_FRAMES && this.bytes + length > this.owner.bytesIn(ms);
  }

  /** LCP pushes data out of a full queue. Only an echo overtakes, and only data. */
  add(item: QueuedFrame): void {
    this.chained ||= isCompressed(item.frame);
    while (this.refuses(item.encoded.length)) {
      const newest = this.frames.findLastIndex(({ kind }) => kind === 'data');
      if (item.kind === 'data' || newest < 0) return this.owner.dropped();
      this.drop(newest);
    }
    const place =
      item.kind === 'echo'
        ? this.frames.findLastIndex(({ kind }) => kind !== 'data') + 1
        : this.frames.length;
    this.frames.splice(place, 0, item);
    this.bytes += item.encoded.length;
  }

  /** Adds a frame for a caller that is away. The oldest make way, unless the rest need them. */
  keep(item: QueuedFrame): void {
    this.chained ||= isCompressed(item.frame);
    // TCP sends one segment again and again, and its copies would push out all the others.
    const isRepeated = repeatedBy(item.frame);
    const copy = isRepeated ? this.frames.findIndex(({ frame }) => isRepeated(frame)) : -1;
    if (copy >= 0) this.drop(copy);
    this.frames.push(item);
    this.bytes += item.encoded.length;
    while (this.frames.length > 1 && this.bytes > this.owner.bytesIn(KEPT_MS)) {
      this.drop(this.chained ? this.frames.length - 1 : 0);
    }
  }

  shift(): void {
    this.bytes -= this.frames.shift()?.encoded.length ?? 0;
  }

  /** Removes the frames that pass the test, and returns them. */
  take(test: (item: QueuedFrame) => boolean): QueuedFrame[] {
    const taken = this.frames.filter(test);
    this.frames = this.frames.filter((item) => !test(item));
    this.bytes = this.frames.reduce((sum, { encoded }) => sum + encoded.length, 0);
    return taken;
  }

  private drop(index: number): void {
    const [item] = this.frames.splice(index, 1);
    this.bytes -= item?.encoded.length ?? 0;
    this.owner.dropped();
  }
}
