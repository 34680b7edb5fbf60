import type { ByteStream, StreamListener } from '../core/ports.js';
import { PppClient, type PppClientOptions } from '../ppp/ppp-client.js';
import { Framer } from '../ppp/ppp-peer.js';

/** Starts the caller's computer (the DTE behind the remote modem) for one call. */
export type StartCaller = (listener: StreamListener) => ByteStream;

/** The built-in caller: a `PppClient` on a serial line. */
export class BuiltInCaller implements ByteStream {
  echoReplyCount = 0;
  readonly ppp: PppClient;
  private readonly framer = new Framer((frame) => this.ppp.lcp.receive(frame));

  constructor(options: PppClientOptions, listener: StreamListener) {
    this.ppp = new PppClient(
      { ...options, onEchoReply: () => this.echoReplyCount++ },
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
    this.ppp.lcp.close(done);
  }
}
