/**
 * One end of a PPP link. An LNS passes each session to a PppPeer, and an emulated caller runs one.
 */
import type { ByteStream, StreamListener } from '../core/ports.js';
import { encodeForPeer } from './encode-for-peer.js';
import { Deframer, MAX_FRAME_BYTES } from './hdlc.js';
import { LcpWatcher } from './lcp-watcher.js';

const [XON, XOFF] = [0x11, 0x13];
const XON_XOFF_ACCM = (1 << XON) | (1 << XOFF);

export interface PppPeer {
  /** Passes a frame to the peer. Returns false if it was dropped as the peer is not keeping up. */
  receive(frame: Buffer): boolean;
  /** Sends XOFF or XON, which stops or restarts the output of a peer that uses flow control. */
  setPaused?(paused: boolean): void;
  /** `done` is called once the peer has released all of its resources. */
  close(done?: () => void): void;
}

export interface PppLink {
  send(frame: Buffer): void;
  /** Called when the peer has begun to terminate. The other end may then hang up first. */
  ending?(detail: string): void;
  /** Called when the peer has terminated without a call to `close`. */
  ended(detail: string, crashed?: boolean): void;
}

/**
 * Returns whether a frame is short enough to send, even if Address and Control fields are added.
 */
export const fitsOnLine = (frame: Buffer): boolean => frame.length <= MAX_FRAME_BYTES - 2;

/**
 * Async HDLC framing to and from one peer on a byte stream, with the options that its LCP
 * negotiated.
 */
export class Framer {
  private readonly watcher = new LcpWatcher();
  private readonly deframer: Deframer;

  constructor(onFrame: (frame: Buffer) => void) {
    this.deframer = new Deframer((frame) => {
      this.watcher.onSentByPeer(frame);
      onFrame(frame);
    });
  }

  push(bytes: Buffer): void {
    this.deframer.push(bytes);
  }

  /** Returns undefined if the frame is too long. `extraAccm` is escaped too, whatever LCP agreed. */
  encode(frame: Buffer, extraAccm = 0): Buffer | undefined {
    if (!fitsOnLine(frame)) return undefined;
    this.watcher.onSentToPeer(frame);
    const { acfc, effectiveAccm } = this.watcher;
    return encodeForPeer(frame, { acfc, effectiveAccm: effectiveAccm | extraAccm });
  }
}

/** Creates a PppPeer for a program that uses async HDLC on a byte stream, such as `pppd notty`. */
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
      // Always escape XON and XOFF, so that only `setPaused` can stop the program's output.
      const bytes = blocked ? undefined : framer.encode(frame, XON_XOFF_ACCM);
      if (!bytes) return false;
      blocked = !stream.write(bytes);
      return true;
    },
    setPaused: (paused) => void stream.write(Buffer.of(paused ? XOFF : XON)),
    close: (done) => stream.close(done),
  };
}
