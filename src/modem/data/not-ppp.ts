/** Tells from its first bytes what a caller that has sent no PPP frame is doing. */
import { hasParity } from '../../core/parity.js';
import { parseResult } from '../results.js';

const PROMPT_HINT =
  'if it waits for a login: prompt, turn off its login script or terminal window, or use ' +
  '"holdline serve --login-prompt"';

export const NOT_PPP = {
  silence: { finding: 'the caller has been silent', hint: PROMPT_HINT },
  text: { finding: 'the caller has sent text', hint: PROMPT_HINT },
  slip: { finding: 'the caller has sent SLIP', hint: 'set it to use PPP' },
  damaged: {
    finding: 'the caller has sent only damaged frames',
    hint: "set its port to 8 data bits with no parity, and check both modems' flow control",
  },
  garbled: {
    finding: 'the caller has sent bytes that look like a wrong port speed',
    hint: 'check that each modem keeps the speed of its serial port after CONNECT, and --baud',
  },
} as const;

export type NotPpp = keyof typeof NOT_PPP;

/** An IPv4 header without options, after SLIP's END or at the start, and a later END (RFC 1055). */
const SLIP_PACKET = /(?:^|\xc0)E[^]\p{Cc}[^]{17,}\xc0/u;
/** A flag, the address FF, and the escaped control field 03. Bit 7 may have been lost. */
const PPP_HEADER = /[~\xfe][\xff\x7f][}\xfd][#\xa3]/;
/** The control characters that Enter, Backspace, Tab, Escape and Ctrl-C send. */
const CONTROL_KEYS = '\r\n\b\x7f\t\x1b\x03';
/** Text may have some noise in it. */
const MIN_TEXT_SHARE = 0.85;

/** Removes the LF of CONNECT and the modem's later results, such as `PROTOCOL: V42`. */
export const withoutResults = (received: string): string =>
  received
    .replace(/(?:\r\n|^\n)?([A-Z+][ -~]*)\r\n/g, (line, text: string) =>
      parseResult(text).kind === 'other' ? line : '',
    )
    .replace(/^\n/, '');

/** `sent` has one character for each byte. */
export function classify(sent: string): NotPpp {
  if (sent === '') return 'silence';
  if (PPP_HEADER.test(sent)) return 'damaged';
  if (SLIP_PACKET.test(sent)) return 'slip';
  const bytes = Buffer.from(sent, 'latin1');
  // Node's `ascii` decoding clears bit 7.
  const text = hasParity(bytes) ? bytes.toString('ascii') : sent;
  const typedCount = text
    .split('')
    .filter((char) => /[ -~]/.test(char) || CONTROL_KEYS.includes(char)).length;
  // At a wrong speed, bit 7 is often set in every byte, which also fits mark parity.
  const isPlausible =
    text === sent || (text.match(/[a-z\d \r\n]/gi)?.length ?? 0) >= text.length / 2;
  return typedCount >= MIN_TEXT_SHARE * text.length && isPlausible ? 'text' : 'garbled';
}
