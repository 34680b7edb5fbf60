import { FULL_ACCM } from './hdlc.js';
import {
  Code,
  DEFAULT_MRU,
  isTermination,
  NO_MAGIC,
  Option,
  parseLcp,
  parseOptions,
} from './lcp.js';

/** Follows the LCP packets to and from one PPP peer, and records the options that it negotiated. */
export class LcpWatcher {
  /** The peer's magic number. */
  magic = NO_MAGIC;
  /** The ACCM from an L2TP Set-Link-Info message. It overrides the negotiated one. */
  accmOverride: number | undefined;
  /** The control characters that the peer has asked to have escaped. */
  accm = FULL_ACCM;
  mru = DEFAULT_MRU;
  /** Whether the peer's Configure-Request was acknowledged, and the link has not closed since. */
  opened = false;
  /** Whether the peer accepts frames without the Address and Control fields (ACFC). */
  acfc = false;
  /** Whether the negotiation was seen. If so, another magic number in an echo is ignored. */
  private negotiated = false;

  get effectiveAccm(): number {
    return this.accmOverride ?? this.accm;
  }

  onSentByPeer(frame: Buffer): void {
    const packet = parseLcp(frame);
    if (packet?.code === Code.configureRequest) {
      this.setOptions(Buffer.alloc(0));
      this.opened = this.negotiated = false;
    } else if (isTermination(packet?.code)) {
      this.opened = false;
    } else if (packet?.code === Code.echoRequest || packet?.code === Code.echoReply) {
      // With proxy LCP the negotiation is not seen, so take the magic number from the peer's
      // echoes.
      if (!this.negotiated && packet.data.length >= 4) {
        this.magic = Buffer.from(packet.data.subarray(0, 4));
      }
      this.opened = true;
    }
  }

  /** A Configure-Ack repeats the peer's request, so the Ack alone gives the agreed options. */
  onSentToPeer(frame: Buffer): void {
    const packet = parseLcp(frame);
    if (packet?.code !== Code.configureAck) return;
    this.setOptions(packet.data);
    this.opened = this.negotiated = true;
  }

  private setOptions(agreed: Buffer): void {
    const options = parseOptions(agreed) ?? [];
    const find = (type: number, length: number) =>
      options.find((option) => option.type === type && option.value.length === length)?.value;
    this.magic = Buffer.from(find(Option.magic, 4) ?? NO_MAGIC);
    this.accm = find(Option.accm, 4)?.readUInt32BE() ?? FULL_ACCM;
    this.mru = find(Option.mru, 2)?.readUInt16BE() ?? DEFAULT_MRU;
    this.acfc = find(Option.acfc, 0) !== undefined;
  }
}
