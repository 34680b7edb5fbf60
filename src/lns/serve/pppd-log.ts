/** Parses the log that pppd writes to standard error. pppd also sends all of it to syslog. */
import type { EndReason } from '../../core/events.js';

export type PppdLogEvent =
  | { kind: 'address'; address: string }
  /** The link has created the multilink bundle with this interface, or has joined it. */
  | { kind: 'bundle-created' | 'bundle-joined'; name: string }
  /** pppd is about to close the link. */
  | { kind: 'closing'; reason: EndReason }
  | { kind: 'link-down' | 'lcp-timeout' | 'number-refused' | 'login-failed' | 'error' };

const closingFor = (reason: EndReason) => (): PppdLogEvent => ({ kind: 'closing', reason });

/**
 * The first row that matches decides. Lines that contain a caller's text must match before the last
 * row, or a user called `terror` would count as an error.
 */
const LINES: [RegExp, (text: string) => PppdLogEvent | undefined][] = [
  // These are the packets that pppd logs under `debug`. They may contain a password.
  [/^(?:sent|rcvd) /, () => undefined],
  [/^remote IP address ([\d.]+)$/, (address) => ({ kind: 'address', address })],
  [/^New bundle (\S+) created$/, (name) => ({ kind: 'bundle-created', name })],
  [/^Link attached to (\S+)$/, (name) => ({ kind: 'bundle-joined', name })],
  [/^(?:Connection|Link) terminated\.$/, () => ({ kind: 'link-down' })],
  [/^Connect time expired/, closingFor('session-timeout')],
  [/^Terminating connection due to lack of activity/, closingFor('idle-timeout')],
  [/^Traffic limit reached/, closingFor('traffic-limit')],
  [/^No response to \d+ echo-requests/, closingFor('no-response')],
  // This happens if the carrier is lost while pppd closes the link.
  [/^tcflush failed/, () => undefined],
  [/^LCP: timeout sending Config-Requests$/, () => ({ kind: 'lcp-timeout' })],
  [/^calling number .* is not authorized$/, () => ({ kind: 'number-refused' })],
  [/^(?:PAP peer authentication succeeded|Peer .* authenticated with \w+$)/, () => undefined],
  [
    /^(?:PAP peer authentication failed|Peer .* failed CHAP|peer refused to auth)/,
    () => ({ kind: 'login-failed' }),
  ],
  [/^(?:no (?:PAP|CHAP) secret found|user .* logged in|\w+ terminated by peer)/i, () => undefined],
  [
    /^(?:Initializing PAM|PAM \w+ (?:OK|opened) for|EAP: .*(?:peer name|success for))/,
    () => undefined,
  ],
  // `dump` logs each option with its source, and some options have "failure" in their names.
  [/\t# \(from /, () => undefined],
  [/fail|fatal|error|could ?n[o']t|cannot|timeout|no response/i, () => ({ kind: 'error' })],
];

/** Returns undefined for a line that `serve` does not act on. */
export function parseLogLine(line: string): PppdLogEvent | undefined {
  for (const [pattern, build] of LINES) {
    const match = pattern.exec(line);
    if (match) return build(match[1] ?? '');
  }
  return undefined;
}
