/** What holdline knows about one family of modems. Each file in `drivers/` exports one. */
export interface Driver {
  /** For `--driver`. */
  name: string;
  title: string;
  /** Matches what the modem answers to one of the identity commands. */
  identity?: RegExp;
  /** `vendor:product` in lower-case hex, for `probe`'s list. */
  usbIds?: readonly string[];
  /** Sent in order. A refused command is passed over. */
  setup: readonly string[];
  /** RTS/CTS flow control on and off. */
  flowControl: { on: string; off: string };
  /** Ways to turn caller ID on, tried until one is accepted. */
  callerId: readonly string[];
  /** True only where the maker documents that the answering modem prints `+PMHR:`. */
  reportsHold: boolean;
  /** `PROTOCOL:` follows CONNECT, and anything written before it fails the call. */
  reportsAfterConnect?: boolean;
  /** The family's own values for key 60 of `AT#UD`. */
  endCauses?: Readonly<Record<number, string>>;
}
