import { Timer, type Clock } from '../core/clock.js';
import { Automaton } from './automaton.js';
import { LcpNegotiator, type LcpNegotiatorOptions } from './lcp-negotiator.js';
// prettier-ignore
import {
  buildLcp, Code, DEFAULT_MRU, headerLength, isLcp, LCP, LCP_HEADER_BYTES, NO_MAGIC, Option, parseLcp,
  protocolOffset, type LcpPacket,
} from './lcp.js';
import type { PppLink, PppPeer } from './ppp-peer.js';

/** The protocols that run while LCP is open, such as a login and IPCP. */
export interface UpperLayer {
  /** `lcp` has the options that were negotiated. */
  onUp(lcp: LcpNegotiator): void;
  onDown(): void;
  /** Returns false if the frame's protocol is unknown, so that it is rejected. */
  receive(frame: Buffer): boolean;
  onProtocolReject?(protocol: number): void;
}

export interface LcpPeerOptions extends LcpNegotiatorOptions {
  clock: Clock;
  restartMs?: number | undefined;
  echoIntervalMs?: number | undefined;
  /** `payload` is the data after the magic number. */
  onEchoReply?: ((payload: Buffer) => void) | undefined;
  upperLayer?: UpperLayer | undefined;
}

/**
 * A minimal PPP peer for testing. It opens LCP and answers Echo-Requests. It rejects every other
 * protocol, unless it is given an upper layer.
 */
export class LcpPeer implements PppPeer {
  private readonly negotiator: LcpNegotiator;
  private readonly automaton: Automaton;
  private readonly echoTimer: Timer;

  constructor(
    private readonly options: LcpPeerOptions,
    link: PppLink,
  ) {
    const { clock, upperLayer } = options;
    this.negotiator = new LcpNegotiator(options);
    this.automaton = new Automaton(
      clock,
      this.negotiator,
      {
        send: (packet) => link.send(buildLcp(packet)),
        peerMru: () => this.peerMru,
        onUp: () => upperLayer?.onUp(this.negotiator),
        onDown: () => upperLayer?.onDown(),
        onStopping: (reason) => link.ending?.(reason),
        onFinished: (reason) => link.ended(reason),
      },
      options.restartMs,
    );
    this.echoTimer = new Timer(clock, () => {
      this.scheduleEcho();
      this.echo();
    });
    // Do not send yet, so that the link's owner can store its reference to this peer first.
    this.automaton.start('soon');
    this.scheduleEcho();
  }

  get opened(): boolean {
    return this.automaton.state === 'opened';
  }

  /** Our magic number, which is zero until it has been negotiated (RFC 1661 section 5.8). */
  get magic(): Buffer {
    return (this.opened ? this.negotiator.ours(Option.magic) : undefined) ?? NO_MAGIC;
  }

  /** The longest packet to send: the peer's MRU, but no more than the default. */
  get peerMru(): number {
    return Math.min(this.negotiatedMru, DEFAULT_MRU);
  }

  /** Sends an Echo-Request, if LCP is open. */
  echo(payload: Buffer = Buffer.alloc(0)): void {
    this.sendWithMagic(Code.echoRequest, payload);
  }

  /** Sends a Discard-Request, if LCP is open. */
  discard(payload: Buffer): void {
    this.sendWithMagic(Code.discardRequest, payload);
  }

  receive(frame: Buffer): boolean {
    const packet = parseLcp(frame);
    if (packet) this.handle(packet);
    else if (this.opened && !isLcp(frame) && !this.options.upperLayer?.receive(frame)) {
      this.rejectProtocol(frame);
    }
    return true;
  }

  close(done?: () => void): void {
    this.automaton.stop();
    this.echoTimer.stop();
    this.options.upperLayer?.onDown();
    done?.();
  }

  /** Infinity if the peer has stated no MRU. */
  private get negotiatedMru(): number {
    return this.negotiator.peers(Option.mru)?.readUInt16BE() ?? Infinity;
  }

  /** Codes 8 to 11 are LCP's own, and count only while it is open (RFC 1661 sections 5.7 to 5.9). */
  private handle(packet: LcpPacket): void {
    const { code, id, data } = packet;
    if (code < Code.protocolReject || code > Code.discardRequest) {
      return this.automaton.receive(packet);
    }
    if (!this.opened) return;
    const payload = data.subarray(NO_MAGIC.length);
    if (code === Code.protocolReject && data.length >= 2) {
      this.onProtocolReject(data.readUInt16BE());
    } else if (code === Code.echoRequest && data.length >= NO_MAGIC.length) {
      const room = Math.max(0, this.negotiatedMru - LCP_HEADER_BYTES - NO_MAGIC.length);
      this.sendWithMagic(Code.echoReply, payload.subarray(0, room), id);
    } else if (code === Code.echoReply) {
      this.options.onEchoReply?.(payload);
    }
  }

  private onProtocolReject(protocol: number): void {
    if (protocol === LCP) this.automaton.onFatalReject('the peer rejected LCP itself');
    else this.options.upperLayer?.onProtocolReject?.(protocol);
  }

  private rejectProtocol(frame: Buffer): void {
    const offset = protocolOffset(frame);
    const padding = Buffer.alloc(2 - (headerLength(frame) - offset));
    const copy = Buffer.concat([padding, frame.subarray(offset)]);
    this.automaton.sendReject(Code.protocolReject, copy);
  }

  private sendWithMagic(code: number, payload: Buffer, id?: number): void {
    if (this.opened) this.automaton.send(code, Buffer.concat([this.magic, payload]), id);
  }

  private scheduleEcho(): void {
    if (this.options.echoIntervalMs) this.echoTimer.start(this.options.echoIntervalMs);
  }
}
