/** One end of a PPP link: what an LNS hands a session to, and what an emulated caller runs. */
import type { ByteStream, StreamListener } from '../core/ports.js';
import { Deframer, MAX_FRAME_BYTES } from './hdlc.js';
import { LcpWatcher } from './lcp-watcher.js';

export interface PppPeer {
  /** False when the peer is not keeping up and the frame was dropped. */
  receive(frame: Buffer): boolean;
  /** `done` is called once the peer has let go of all that it held. */
  close(done?: () => void): void;
}

export interface PppLink {
  send(frame: Buffer): void;
  /** The peer has finished by itself. */
  ended(detail: string, crashed?: boolean): void;
}

/** Room for the address and control fields that a frame may be given on its way. */
export const fitsOnLine = (frame: Buffer): boolean => frame.length <= MAX_FRAME_BYTES - 2;

/** Async HDLC to and from one peer on a byte stream, framed as that peer's LCP has asked. */
export class Framer {
  private readonly watcher = new LcpWatcher();
  private readonly deframer: Deframer;

  constructor(onFrame: (frame: Buffer) => void) {
    this.deframer = new Deframer((frame) => {
      this.watcher.fromPeer(frame);
      onFrame(frame);
    });
  }

  push(bytes: Buffer): void {
    this.deframer.push(bytes);
  }

  /** Undefined for a frame that is too long. */
  encode(frame: Buffer): Buffer | undefined {
    if (!fitsOnLine(frame)) return undefined;
    this.watcher.toPeer(frame);
    return this.watcher.encode(frame);
  }
}

/** A peer that speaks async HDLC on a byte stream, as `pppd notty` does. */
export function streamPeer(open: (listener: StreamListener) => ByteStream, link: PppLink): PppPeer {
  const framer = new Framer((frame) => link.send(frame));
  let blocked = false;
  const stream = open({
    data: (bytes) => framer.push(bytes),
    drain: () => (blocked = false),
    closed: (reason, crashed) => link.ended(reason, crashed),
  });
  return {
    receive(frame) {
      const bytes = blocked ? undefined : framer.encode(frame);
      if (!bytes) return false;
      blocked = !stream.write(bytes);
      return true;
    },
    close: (done) => stream.close(done),
  };
}
