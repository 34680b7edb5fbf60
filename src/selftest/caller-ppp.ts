import type { Clock } from '../core/clock.js';
import type { Dialog, Script } from '../modem/command/dialog.js';
import { LcpPeer } from '../ppp/lcp-peer.js';
import { Framer } from '../ppp/ppp-peer.js';

const BYTE_VALUES = 256;
/** How many echoes make one check, and the size of each payload. */
const FULL_CHECK = { count: 4, bytes: 512 };
const SLOW_LINE_CHECK = { count: 1, bytes: 272 };
const SLOW_LINE_BPS = 9600;
/** An echo is sent again when its reply is this late. */
const RESEND_AFTER_MS = 3000;
/** Each step of a check waits this long, because a retrain can take about 25 s. */
const STEP_TIMEOUT_MS = 30_000;
/** With start and stop bits, and about one byte in ten for escapes and headers. */
const BITS_PER_BYTE = 11;

export type DataCheck =
  /** `firstReplyAt` shows how long the line was interrupted before the check. */
  | { outcome: 'passed'; bytes: number; resent: number; firstReplyAt: number }
  | { outcome: 'no-lcp' | 'no-reply' };

/**
 * Returns every byte value once, and then random bytes. The payload never contains CR LF, which
 * `LineFinder` would take for the start of the modem's text.
 */
function makePayload(random: (length: number) => Buffer, length: number): Buffer {
  const everyValue = Array.from({ length: BYTE_VALUES }, (_, value) => value);
  const rest = random(length - BYTE_VALUES).filter((byte) => byte !== 0x0d);
  return Buffer.from([...everyValue, ...rest, ...Buffer.alloc(length)].slice(0, length));
}

/**
 * The caller's end of PPP in a self-test. It opens LCP, answers echoes, and checks that data passes.
 * The data is the payload of LCP echoes, which the LNS returns, so no IP is needed.
 */
export class CallerPpp {
  /** While this is true nothing is written, because the modem is or will be in command state. */
  isPaused = false;
  lastWrittenAt = -Infinity;
  lastFrameAt = -Infinity;
  private lastReply: Buffer | undefined;
  private readonly lcp: LcpPeer;
  private readonly framer = new Framer((frame) => {
    this.lastFrameAt = this.clock.now();
    this.lcp.receive(frame);
  });
  private readonly clock: Clock;

  constructor(
    private readonly dialog: Dialog,
    private readonly random: (length: number) => Buffer,
  ) {
    this.clock = dialog.clock;
    this.lcp = new LcpPeer(
      { clock: this.clock, random, onEchoReply: (payload) => (this.lastReply = payload) },
      { send: (frame) => this.send(frame), ended: () => undefined },
    );
  }

  receive(bytes: Buffer): void {
    this.framer.push(bytes);
  }

  close(): void {
    this.isPaused = true;
    this.lcp.close();
  }

  /** Passes data to the LNS and back on a line of `bps`. Gives up at once if `hasEnded` is true. */
  *check(bps: number, hasEnded: () => boolean): Script<DataCheck> {
    const { clock, dialog, lcp } = this;
    yield* dialog.waitUntil(() => lcp.opened || hasEnded(), STEP_TIMEOUT_MS);
    if (!lcp.opened) return { outcome: 'no-lcp' };

    const { count, bytes } = bps < SLOW_LINE_BPS ? SLOW_LINE_CHECK : FULL_CHECK;
    const roundTripMs = (2 * 1000 * BITS_PER_BYTE * bytes) / bps;
    let sent = 0;
    let firstReplyAt: number | undefined;
    for (let echo = 0; echo < count; echo++) {
      const payload = makePayload(this.random, bytes);
      const isAnswered = () => this.lastReply?.equals(payload) === true;
      const deadline = clock.now() + roundTripMs + STEP_TIMEOUT_MS;
      while (!isAnswered()) {
        if (hasEnded() || clock.now() >= deadline) return { outcome: 'no-reply' };
        lcp.echo(payload);
        sent++;
        yield* dialog.waitUntil(() => isAnswered() || hasEnded(), roundTripMs + RESEND_AFTER_MS);
      }
      firstReplyAt ??= clock.now() - roundTripMs;
    }
    return {
      outcome: 'passed',
      bytes: count * bytes,
      resent: sent - count,
      firstReplyAt: firstReplyAt ?? clock.now(),
    };
  }

  private send(frame: Buffer): void {
    const bytes = this.isPaused ? undefined : this.framer.encode(frame);
    if (!bytes) return;
    this.lastWrittenAt = this.clock.now();
    this.dialog.writeData(bytes);
  }
}
