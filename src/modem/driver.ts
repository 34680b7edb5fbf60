import type { DiagnosticsQuery } from './diagnostics/query.js';

/** An escape sequence, which takes a modem from online data state to online command state. */
export interface Escape {
  /** The exact bytes to write. */
  sequence: string;
  /** The guard times: how long nothing else may be written before and after the sequence. */
  guardBeforeMs: number;
  guardAfterMs: number;
}

/** Describes one family of modems. Each file in `drivers/` exports one. */
export interface Driver {
  /** The name that `--driver` accepts. */
  name: string;
  title: string;
  /** Matches the modem's reply to one of the identity commands, such as ATI3. */
  identity?: RegExp;
  /** USB IDs as `vendor:product` in lower-case hex, for the list of ports that `probe` prints. */
  usbIds?: readonly string[];
  /** Set-up commands, sent in order. If the modem refuses one, set-up continues with the next. */
  setup: readonly string[];
  /** The commands that turn RTS/CTS flow control on and off. */
  flowControl: { on: string; off: string };
  /** Commands that turn caller ID on, tried in order until the modem accepts one. */
  callerId: readonly string[];
  /** The default is `+++`, with a guard time of one second on each side. */
  escape?: Escape;
  /** More set-up commands for the calling modem of `selftest`. */
  callingSetup?: readonly string[];
  /**
   * For a modem that is told the length of its hold (`AT+PMHR=SECONDS`), says only OK, and returns
   * by itself: the query that gives the other modem's answer, and the patterns of its replies.
   */
  timedHold?: { query: string; granted: RegExp; denied: RegExp };
  /** True only where the maker documents that the answering modem prints `+PMHR:`. */
  reportsHold: boolean;
  /**
   * True if the modem prints `PROTOCOL:` after CONNECT, and the call fails if the host writes
   * anything before that line.
   */
  reportsAfterConnect?: boolean;
  /** Descriptions of this family's vendor-specific values for key 60 (end cause) of `AT#UD`. */
  endCauses?: Readonly<Record<number, string>>;
  /** The family's own reports on the last call. They supply the fields that `AT#UD` has not. */
  diagnostics?: readonly DiagnosticsQuery[];
}
