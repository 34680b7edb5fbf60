import type { Negotiator, Verdict } from './automaton.js';
import type { LcpOption } from './lcp.js';

const IP_ADDRESS = 3;
const ADDRESS_BYTES = 4;
const UNSPECIFIED = Buffer.alloc(ADDRESS_BYTES);

const isAddress = ({ type, value }: LcpOption): boolean =>
  type === IP_ADDRESS && value.length === ADDRESS_BYTES;

/** The IPCP options of a caller that asks the server for an address, and for nothing else (RFC 1332). */
export class IpcpNegotiator implements Negotiator {
  readonly name = 'IPCP';
  requested: LcpOption[] = [{ type: IP_ADDRESS, value: UNSPECIFIED }];
  /** Undefined if the server has not stated its own address. */
  peerAddress: Buffer | undefined;

  get address(): Buffer {
    return this.requested[0]?.value ?? UNSPECIFIED;
  }

  review(option: LcpOption): Verdict {
    return isAddress(option) && !option.value.equals(UNSPECIFIED) ? 'ack' : 'reject';
  }

  onAccepted([address]: LcpOption[]): void {
    this.peerAddress = address && Buffer.from(address.value);
  }

  onNak(option: LcpOption): void {
    if (isAddress(option)) {
      this.requested = [{ type: IP_ADDRESS, value: Buffer.from(option.value) }];
    }
  }

  onReject(): void {
    this.requested = [];
  }
}
