/** The PPP Disconnect Cause Code AVP (RFC 3145), with which a CDN can say why PPP ended. */
import { text, uint16, type Format } from './avp-values.js';

export interface DisconnectCause {
  code: number;
  protocol: number;
  direction: number;
  message: string;
}

/**
 * The causes of RFC 3145 section 3, indexed by code. Each row has the cause, then the text for
 * directions 1 and 2. The RFC's "local" end is the LNS, which runs PPP, and its "peer" is the
 * caller.
 */
// prettier-ignore
const CAUSES: readonly (readonly string[])[] = [
  ['no information'],
  ['administrative disconnect'],
  ['the LNS does not renegotiate LCP, and got no proxy LCP'],
  ['normal disconnection', 'the caller sent Terminate-Request', 'the LNS sent Terminate-Request'],
  ['compulsory encryption was refused', 'by the caller', 'by the LNS'],
  ['LCP timed out'],
  ['no recognizable LCP packet came'],
  ['magic number error: the link may be looped back'],
  ['LCP echo requests timed out'],
  ['unexpected endpoint discriminator for the multilink bundle'],
  ['unexpected MRRU for the multilink bundle'],
  ['unexpected short sequence number option for the multilink bundle'],
  ['compulsory call-back was refused', 'by the caller', 'by the LNS'],
  ['authentication timed out'],
  ['unexpected authenticated name for the multilink bundle'],
  ['no authentication protocol was acceptable', 'to the caller', 'to the LNS'],
  ['authentication failed: bad name, password or secret', "the caller's", "the LNS's"],
  ['a network control protocol timed out'],
  ['no network control protocol opened'],
  ['no addresses were agreed', 'the caller sent too many Naks', 'the LNS sent too many Naks'],
  ['the user may not use any address', "the caller refused the LNS's", "the LNS refused the caller's"],
];

const PROTOCOLS: Partial<Record<number, string>> = {
  0x8021: 'IPCP',
  0x8057: 'IPv6CP',
  0xc021: 'LCP',
  0xc023: 'PAP',
  0xc223: 'CHAP',
  0xc227: 'EAP',
};

export function describeCause({ code, protocol, direction, message }: DisconnectCause): string {
  const [cause = 'unknown', ...sides] = CAUSES[code] ?? [];
  const name = protocol && (PROTOCOLS[protocol] ?? `protocol 0x${protocol.toString(16)}`);
  const notes = [sides[direction - 1], name, `cause ${code}`].filter(Boolean).join(', ');
  return `${cause} (${notes})${message ? `: ${text.show(message)}` : ''}`;
}

export const disconnectCause: Format<DisconnectCause> = {
  minLength: 5,
  maxLength: text.maxLength,
  read: (bytes) => ({
    code: bytes.readUInt16BE(0),
    protocol: bytes.readUInt16BE(2),
    direction: bytes.readUInt8(4),
    message: text.read(bytes.subarray(5)),
  }),
  write: ({ code, protocol, direction, message }) =>
    Buffer.concat([
      uint16.write(code),
      uint16.write(protocol),
      Buffer.of(direction),
      text.write(message),
    ]),
  show: describeCause,
};
