import type { Clock } from '../core/clock.js';
import type { ByteStream, StreamListener } from '../core/ports.js';
import { LcpPeer } from '../ppp/lcp-peer.js';
import { Framer } from '../ppp/ppp-peer.js';

/** Starts the caller's computer (the DTE behind the remote modem) for one call. */
export type StartCaller = (listener: StreamListener) => ByteStream;

/** The built-in caller. It opens LCP, answers Echo-Requests, and can send its own as pings. */
export class LcpCaller implements ByteStream {
  echoReplyCount = 0;
  readonly lcp: LcpPeer;
  private readonly framer = new Framer((frame) => this.lcp.receive(frame));

  constructor(clock: Clock, magic: Buffer, listener: StreamListener) {
    this.lcp = new LcpPeer(
      { clock, magic, onEchoReply: () => this.echoReplyCount++ },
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
