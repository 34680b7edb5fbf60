import type { Clock } from '../core/clock.js';
import type { ByteStream, StreamListener } from '../core/ports.js';
import { LcpPeer } from '../ppp/lcp-peer.js';
import { Framer } from '../ppp/ppp-peer.js';

/** The computer behind the far modem, for the length of one call. */
export type StartCaller = (listener: StreamListener) => ByteStream;

/** The caller that is built in: it opens LCP, answers echoes, and pings with echoes of its own. */
export class LcpCaller implements ByteStream {
  replies = 0;
  readonly lcp: LcpPeer;
  private readonly framer = new Framer((frame) => this.lcp.receive(frame));

  constructor(clock: Clock, magic: Buffer, listener: StreamListener) {
    this.lcp = new LcpPeer(
      { clock, magic, onEchoReply: () => this.replies++ },
      {
        send: (frame) => {
          const bytes = this.framer.encode(frame);
          if (bytes) listener.data(bytes);
        },
        ended: (reason) => listener.closed(reason),
      },
    );
  }

  write(bytes: Buffer): boolean {
    this.framer.push(bytes);
    return true;
  }

  close(done?: () => void): void {
    this.lcp.close(done);
  }
}
