/** One row for each AVP of RFC 2661 section 4.4, RFC 3145 and RFC 3573. */
import {
  accm,
  callErrors,
  flag,
  holdStatus,
  opaque,
  resultCode,
  speed,
  text,
  uint16,
  uint32,
  type Format,
} from './avp-values.js';
import { disconnectCause } from './disconnect-cause.js';

export const IETF = 0;
/** RFC 3573 appendix A. */
export const LUCENT = 529;
/** RFC 3145 section 4. */
const THREE_COM = 43;

export interface AvpRow<T> {
  vendor: number;
  type: number;
  /** The M bit that the RFC prescribes. */
  mandatory: boolean;
  /** Whether we send the AVP hidden when hiding is on. Any AVP is accepted in hidden form. */
  hide: boolean;
  format: Format<T>;
}

function row<T>(type: number, bits: '' | 'M' | 'H' | 'MH', format: Format<T>, vendor = IETF) {
  return { vendor, type, mandatory: bits.includes('M'), hide: bits.includes('H'), format };
}

// We never hide the AVPs that open a tunnel. Peers use them to choose the secret, and a peer with
// the wrong secret must still be able to read them in order to report the mismatch.
export const AVPS = {
  resultCode: row(1, 'M', resultCode),
  protocolVersion: row(2, 'M', uint16),
  framingCapabilities: row(3, 'M', uint32),
  bearerCapabilities: row(4, 'M', uint32),
  tieBreaker: row(5, '', opaque(8, 8)),
  firmwareRevision: row(6, '', uint16),
  hostName: row(7, 'M', text),
  vendorName: row(8, '', text),
  assignedTunnelId: row(9, 'M', uint16),
  receiveWindowSize: row(10, 'M', uint16),
  challenge: row(11, 'M', opaque(1)),
  q931CauseCode: row(12, 'M', opaque()),
  challengeResponse: row(13, 'M', opaque(16, 16)),
  assignedSessionId: row(14, 'MH', uint16),
  callSerialNumber: row(15, 'MH', uint32),
  minimumBps: row(16, 'M', uint32),
  maximumBps: row(17, 'M', uint32),
  bearerType: row(18, 'M', uint32),
  framingType: row(19, 'M', uint32),
  calledNumber: row(21, 'MH', text),
  callingNumber: row(22, 'MH', text),
  subAddress: row(23, 'MH', text),
  txConnectSpeed: row(24, 'M', speed),
  physicalChannelId: row(25, '', uint32),
  initialReceivedLcpConfReq: row(26, '', opaque()),
  lastSentLcpConfReq: row(27, '', opaque()),
  lastReceivedLcpConfReq: row(28, '', opaque()),
  proxyAuthenType: row(29, '', uint16),
  proxyAuthenName: row(30, 'H', opaque()),
  proxyAuthenChallenge: row(31, 'H', opaque()),
  proxyAuthenId: row(32, 'H', uint16),
  proxyAuthenResponse: row(33, 'H', opaque()),
  callErrors: row(34, 'M', callErrors),
  accm: row(35, 'M', accm),
  randomVector: row(36, 'M', opaque()),
  privateGroupId: row(37, '', opaque()),
  rxConnectSpeed: row(38, '', speed),
  sequencingRequired: row(39, 'M', flag),
  pppDisconnectCause: row(46, 'H', disconnectCause),
  modemOnHoldCapable: row(53, 'H', flag),
  modemOnHoldStatus: row(54, 'H', holdStatus),
  vendor529HoldCapable: row(2, 'H', flag, LUCENT),
  vendor529HoldStatus: row(3, 'H', holdStatus, LUCENT),
  vendor43DisconnectCause: row(46, 'H', disconnectCause, THREE_COM),
};

export type AvpName = keyof typeof AVPS;

export type Avps = {
  [Name in AvpName]?: ReturnType<(typeof AVPS)[Name]['format']['read']> | undefined;
};

/**
 * The AVPs that a tunnel or session cannot work without. Any other known AVP is ignored if it is
 * unreadable, even if its M bit is set.
 */
// prettier-ignore
export const ESSENTIAL_AVPS: ReadonlySet<AvpName> = new Set([
  'protocolVersion', 'assignedTunnelId', 'receiveWindowSize', 'challenge', 'challengeResponse',
  'assignedSessionId', 'accm', 'sequencingRequired',
] as const);

export const avpRow = (name: AvpName): AvpRow<unknown> => AVPS[name];

const NAMES = new Map(
  Object.entries(AVPS).map(([name, { vendor, type }]) => [`${vendor}:${type}`, name as AvpName]),
);

/** Looks up an AVP by both vendor and type, because each vendor has its own attribute numbers. */
export const avpName = (vendor: number, type: number): AvpName | undefined =>
  NAMES.get(`${vendor}:${type}`);

export const PROTOCOL_VERSION = 0x0100;
export const Framing = { sync: 1, async: 2 } as const;
export const Bearer = { digital: 1, analog: 2 } as const;

/** What the bridge offers in its SCCRQ. `conform` offers the same, so that an LNS treats it alike. */
export const LAC_CAPABILITIES = {
  framingCapabilities: Framing.async,
  bearerCapabilities: Bearer.analog,
};

/**
 * Returns the Framing Type for a call, which must be one that the peer offered (RFC 2661 section
 * 4.4.3). A modem's is asynchronous, but Windows offers only synchronous. Frames cross the tunnel
 * without their framing in either case. Some peers offer neither type, and accept both.
 */
export const framingTypeFor = ({ framingCapabilities = 0 }: Avps): number =>
  (framingCapabilities & (Framing.sync | Framing.async)) === Framing.sync
    ? Framing.sync
    : Framing.async;
