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
  ended(detail: string): void;
}

/** Room for the address and control fields that a frame may be given on its way. */
export const fitsOnLine = (frame: Buffer): boolean => frame.length <= MAX_FRAME_BYTES - 2;

/** A peer that speaks async HDLC on a byte stream, as `pppd notty` does. */
export function streamPeer(open: (listener: StreamListener) => ByteStream, link: PppLink): PppPeer {
  const watcher = new LcpWatcher();
  const deframer = new Deframer((frame) => {
    watcher.fromPeer(frame);
    link.send(frame);
  });
  let blocked = false;
  const stream = open({
    data: (bytes) => deframer.push(bytes),
    drain: () => (blocked = false),
    closed: (reason) => link.ended(reason),
  });
  return {
    receive(frame) {
      if (blocked || !fitsOnLine(frame)) return false;
      watcher.toPeer(frame);
      blocked = !stream.write(watcher.encode(frame));
      return true;
    },
    close: (done) => stream.close(done),
  };
}
