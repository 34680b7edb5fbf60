/**
 * Microsoft's Unimodem diagnostics, `AT#UD`, which many makers implement. The reply is lines of
 * `DIAG <2A4D3263 key=value ...>` in hexadecimal, with the codes of V.58.
 */
import type { DiagnosticsQuery } from './query.js';

export const UNIDENTIFIED = 0x00;
export const NO_PREVIOUS_CALL = 0x01;
export const CALL_IN_PROGRESS = 0x02;

const CAUSES = {
  0x00: 'cause unidentified',
  0x03: 'call waiting signal',
  0x04: 'dialling delayed',
  0x0a: 'dial ordered by network management',
  0x0b: 'leased line restored by network management',
  0x0c: 'redial ordered by network management',
  0x0d: 'disconnect ordered by network management',
  0x14: 'power lost',
  0x15: 'equipment failure',
  0x16: 'disconnected at the front panel',
  0x17: 'leased line restored at the front panel',
  0x18: 'leased line restored automatically',
  0x19: 'inactivity timer expired',
  0x1e: 'leased line restored by circuit 116',
  0x1f: 'cannot dial while DTR is off',
  0x20: 'DTR went off',
  0x28: 'no number to dial',
  0x29: 'blacklisted number',
  0x2a: 'too many call attempts',
  0x2b: 'an extension phone went off hook',
  0x2c: 'call set-up timed out',
  0x2d: 'incoming call while dialling',
  0x2e: 'loop current interrupted',
  0x2f: 'no dial tone',
  0x30: 'voice detected',
  0x31: 'reorder tone',
  0x32: 'special information tone',
  0x33: 'busy tone',
  0x34: 'long space disconnect',
  0x3c: 'carrier lost',
  0x3d: 'training failed',
  0x3e: 'no modulation in common',
  0x3f: 'retrain failed',
  0x40: 'too many retrains',
  0x41: 'cleardown received',
  0x42: 'fax detected',
  0x46: 'in test mode',
  0x47: 'self-test started',
  0x50: 'aborted by the host',
  0x51: 'hang-up command',
  0x52: 'reset command',
  0x5a: 'frame reject',
  0x5b: 'no error control established',
  0x5c: 'error control protocol violation',
  0x5d: 'too many retransmissions',
  0x5e: 'error control negotiation failed',
  0x5f: 'disconnect frame received',
  0x60: 'error control restarted by the other modem',
  0x64: 'compression lost synchronization',
};

// prettier-ignore
const MODULATIONS = {
  0x01: 'V.21', 0x02: 'V.22', 0x03: 'V.22bis', 0x04: 'V.23', 0x05: 'V.23', 0x0a: 'V.32',
  0x0b: 'V.32bis', 0x0c: 'V.34', 0x0e: 'V.90', 0x80: 'x2', 0x81: 'K56flex', 0x82: 'V.FC',
  0x83: 'V.32terbo', 0x84: 'Bell 212A', 0x85: 'Bell 103',
};

/** Matches the value of a key. `keys` may be a pattern for several keys, whose values are added. */
const key = (keys: string): RegExp =>
  new RegExp(`(?<=DIAG *<2A4D3263[^>]* ${keys}=)(\\w{1,8})\\b`, keys.includes('[') ? 'gi' : 'i');

/** Returns the query. `vendorCauses` names the causes that a maker has added. */
export const unimodemQuery = (vendorCauses: Record<number, string> = {}): DiagnosticsQuery => ({
  command: 'AT#UD',
  // A CX93001 prints about 40 lines.
  replyBytes: 1100,
  isHex: true,
  figures: {
    rxLevelDbm: key('10'),
    txLevelDbm: key('11'),
    noiseLevelDbm: key('12'),
    roundTripMs: key('17'),
    carrierLosses: key('30'),
    renegotiations: key('31'),
    retrains: key('3[23]'),
    finalTxSpeed: key('34'),
    finalRxSpeed: key('35'),
  },
  protocols: {
    modulation: [key('20'), MODULATIONS],
    errorCorrection: [key('40'), { 0: 'none', 1: 'LAPM', 2: 'MNP' }],
    compression: [key('44'), { 0: 'none', 1: 'V.42bis', 0x80: 'MNP5' }],
  },
  cause: { code: key('60'), names: { ...CAUSES, ...vendorCauses }, otherName: 'unknown cause' },
});
