import { encodeFrame, FULL_ACCM } from './hdlc.js';
import {
  ADDRESS_AND_CONTROL,
  Code,
  hasAddress,
  isLcp,
  NO_MAGIC,
  Option,
  parseLcp,
  parseOptions,
} from './lcp.js';

/** Learns from the LCP that passes what one peer has asked for, and frames accordingly. */
export class LcpWatcher {
  /** The peer's magic number. */
  magic = NO_MAGIC;
  /** From a Set-Link-Info message. It wins over what was learnt. */
  imposedAccm: number | undefined;
  private accm = FULL_ACCM;
  private omitsAddress = false;

  fromPeer(frame: Buffer): void {
    const packet = parseLcp(frame);
    if (packet?.code === Code.configureRequest) {
      this.learn(Buffer.alloc(0));
    } else if (packet?.code === Code.echoRequest || packet?.code === Code.echoReply) {
      // With proxied LCP no negotiation passes by, but the peer's echoes do.
      if (packet.data.length >= 4) this.magic = Buffer.from(packet.data.subarray(0, 4));
    }
  }

  /** An acknowledgement repeats the peer's request, so it alone tells what was agreed. */
  toPeer(frame: Buffer): void {
    const packet = parseLcp(frame);
    if (packet?.code === Code.configureAck) this.learn(packet.data);
  }

  /** The frame as the peer expects it on an asynchronous line. */
  encode(frame: Buffer): Buffer {
    const lcp = isLcp(frame);
    const whole =
      hasAddress(frame) || (this.omitsAddress && !lcp)
        ? frame
        : Buffer.concat([ADDRESS_AND_CONTROL, frame]);
    // RFC 1661 section 5: codes 1 to 7 go as if nothing had been negotiated.
    const negotiating = lcp && (whole[4] ?? 0) <= Code.codeReject;
    return encodeFrame(whole, negotiating ? FULL_ACCM : (this.imposedAccm ?? this.accm));
  }

  private learn(agreed: Buffer): void {
    const options = parseOptions(agreed) ?? [];
    const find = (type: number, length: number) =>
      options.find((option) => option.type === type && option.value.length === length)?.value;
    this.magic = Buffer.from(find(Option.magic, 4) ?? NO_MAGIC);
    this.accm = find(Option.accm, 4)?.readUInt32BE() ?? FULL_ACCM;
    this.omitsAddress = find(Option.acfc, 0) !== undefined;
  }
}
