import type { Negotiator, Verdict } from './automaton.js';
import { NO_MAGIC, Option, type LcpOption } from './lcp.js';

/** The values to suggest for options that have a wrong length: an MRU of 1500, and a full ACCM. */
const DEFAULT_VALUES = new Map<number, Buffer>([
  [Option.mru, Buffer.from('05dc', 'hex')],
  [Option.accm, Buffer.from('ffffffff', 'hex')],
]);

export interface LcpNegotiatorOptions {
  random: (length: number) => Buffer;
  /** The value of the Authentication-Protocol option to request, if the peer must log in. */
  requestedLogin?: Buffer | undefined;
  /** Answers the peer's Authentication-Protocol option. By default it is rejected. */
  reviewLogin?: ((value: Buffer) => Verdict) | undefined;
}

/** The LCP options of the built-in PPP (RFC 1661 section 6). It can do without each of its own. */
export class LcpNegotiator implements Negotiator {
  readonly name = 'LCP';
  requested: LcpOption[];
  private accepted: LcpOption[] = [];

  constructor(private readonly options: LcpNegotiatorOptions) {
    const { requestedLogin } = options;
    this.requested = [
      { type: Option.accm, value: Buffer.alloc(4) },
      ...(requestedLogin ? [{ type: Option.authentication, value: requestedLogin }] : []),
      { type: Option.magic, value: this.newMagic() },
    ];
  }

  /** Returns the value of an option in our request. */
  ours(type: number): Buffer | undefined {
    return this.requested.find((option) => option.type === type)?.value;
  }

  /** Returns the value of an option in the last request that we acknowledged. */
  peers(type: number): Buffer | undefined {
    return this.accepted.find((option) => option.type === type)?.value;
  }

  review({ type, value }: LcpOption): Verdict {
    const defaultValue = DEFAULT_VALUES.get(type);
    if (defaultValue) return value.length === defaultValue.length ? 'ack' : defaultValue;
    if (type === Option.pfc || type === Option.acfc) return value.length === 0 ? 'ack' : 'reject';
    if (type === Option.authentication) return this.options.reviewLogin?.(value) ?? 'reject';
    if (type !== Option.magic) return 'reject';
    // Zero is illegal, and our own number may mean that the link is looped back (section 6.4).
    const isUnusable = value.equals(NO_MAGIC) || this.ours(Option.magic)?.equals(value);
    return value.length !== NO_MAGIC.length || isUnusable ? this.newMagic() : 'ack';
  }

  onAccepted(options: LcpOption[]): void {
    this.accepted = options.map(({ type, value }) => ({ type, value: Buffer.from(value) }));
  }

  onNak(nak: LcpOption): void {
    const option = this.requested.find(({ type }) => type === nak.type);
    if (option?.type === Option.magic) option.value = this.newMagic();
    else this.onReject(nak);
  }

  onReject(rejected: LcpOption): void {
    this.requested = this.requested.filter(({ type }) => type !== rejected.type);
  }

  private newMagic(): Buffer {
    const magic = this.options.random(NO_MAGIC.length);
    return magic.equals(NO_MAGIC) ? this.newMagic() : magic;
  }
}
