import type { Clock } from '../core/clock.js';
import type { ByteStream, StreamListener } from '../core/ports.js';
import { Deframer } from '../ppp/hdlc.js';
import { LcpPeer } from '../ppp/lcp-peer.js';
import { LcpWatcher } from '../ppp/lcp-watcher.js';

/** The computer behind the far modem, for the length of one call. */
export type StartCaller = (listener: StreamListener) => ByteStream;

/** The caller that is built in: it opens LCP, answers echoes, and pings with echoes of its own. */
export class LcpCaller implements ByteStream {
  replies = 0;
  readonly lcp: LcpPeer;
  private readonly deframer: Deframer;

  constructor(clock: Clock, magic: Buffer, listener: StreamListener) {
    const server = new LcpWatcher();
    this.lcp = new LcpPeer(
      { clock, magic, onEchoReply: () => this.replies++ },
      {
        send: (frame) => {
          server.toPeer(frame);
          listener.data(server.encode(frame));
        },
        ended: (reason) => listener.closed(reason),
      },
    );
    this.deframer = new Deframer((frame) => {
      server.fromPeer(frame);
      this.lcp.receive(frame);
    });
  }

  write(bytes: Buffer): boolean {
    this.deframer.push(bytes);
    return true;
  }

  close(done?: () => void): void {
    this.lcp.close(done);
  }
}
