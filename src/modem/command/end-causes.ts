/** Decodes the modem's cause for the end of a call: key 60 of `AT#UD`, with the codes of V.58. */
import type { Driver } from '../driver.js';

export const CALL_IN_PROGRESS = 0x02;
const NO_PREVIOUS_CALL = 0x01;

const CAUSES: Record<number, string> = {
  0x00: 'cause unidentified',
  0x03: 'call waiting signal',
  0x19: 'inactivity timer expired',
  0x20: 'DTR went off',
  0x2c: 'call set-up timed out',
  0x2e: 'loop current interrupted',
  0x2f: 'no dial tone',
  0x31: 'reorder tone',
  0x33: 'busy tone',
  0x34: 'long space disconnect',
  0x3c: 'carrier lost',
  0x3d: 'training failed',
  0x3e: 'no modulation in common',
  0x3f: 'retrain failed',
  0x40: 'too many retrains',
  0x41: 'cleardown received',
  0x42: 'fax detected',
  0x50: 'aborted by the host',
  0x51: 'hang-up command',
  0x52: 'reset command',
  0x5a: 'frame reject',
  0x5b: 'no error control established',
  0x5c: 'error control protocol violation',
  0x5d: 'too many retransmissions',
  0x5e: 'error control negotiation failed',
  0x5f: 'disconnect frame received',
  0x64: 'compression lost synchronization',
};

export function readEndCause(diagnostics: string[]): number | undefined {
  const [, hex] = /DIAG *<2A4D3263[^>]* 60=([0-9A-F]{1,4})\b/i.exec(diagnostics.join('')) ?? [];
  return hex === undefined ? undefined : parseInt(hex, 16);
}

export function describeEndCause(cause: number | undefined, driver?: Driver): string | null {
  if (cause === undefined || cause === NO_PREVIOUS_CALL) return null;
  const hex = cause.toString(16).toUpperCase().padStart(2, '0');
  return `${driver?.endCauses?.[cause] ?? CAUSES[cause] ?? 'unknown cause'} (${hex})`;
}
