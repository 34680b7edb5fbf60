/** Result and error codes (RFC 2661 section 4.4.2). */
import { END_REASONS, type EndReason } from '../core/events.js';
import type { ResultCode } from './avp-values.js';

export const StopResult = {
  clear: 1,
  generalError: 2,
  notAuthorized: 4,
  badVersion: 5,
  shuttingDown: 6,
  stateError: 7,
} as const;

/** Whether a StopCCN with this result code reports no error. */
export const isClear = (stopResult: number | undefined): boolean =>
  stopResult !== undefined && stopResult <= StopResult.clear;

export const CdnResult = {
  carrierLost: 1,
  generalError: 2,
  administrative: 3,
  noFacilitiesNow: 4,
  noFacilities: 5,
  invalidDestination: 6,
  noCarrier: 7,
  busy: 8,
  noDialTone: 9,
  timedOut: 10,
} as const;

export const GeneralError = {
  badLength: 2,
  badValue: 3,
  noResources: 4,
  badSessionId: 5,
  unknownMandatoryAvp: 8,
} as const;

const MEANINGS = {
  StopCCN: [
    'reserved',
    'request to clear the tunnel',
    'general error',
    'the tunnel exists already',
    'not authorized: check that both ends have the same secret, and the allow list',
    'protocol version not supported',
    'shutting down',
    'state machine error',
  ],
  CDN: [
    'reserved',
    'loss of carrier',
    'general error',
    'administrative reasons',
    'no facilities for now',
    'no facilities',
    'invalid destination',
    'no carrier detected',
    'busy',
    'no dial tone',
    'not established in time',
    'no framing detected',
  ],
};

export function describeResult(type: 'StopCCN' | 'CDN', code: ResultCode | undefined): string {
  if (!code) return `${type} without a result code`;
  const meaning = MEANINGS[type][code.result] ?? 'unknown';
  const error = code.error ? `, error ${code.error}` : '';
  return `${type} result ${code.result} (${meaning})${error}${code.message ? `: ${code.message}` : ''}`;
}

const CDN_RESULTS: Partial<Record<EndReason, number>> = {
  'carrier-lost': CdnResult.carrierLost,
  'device-lost': CdnResult.carrierLost,
  'handshake-failed': CdnResult.noCarrier,
  busy: CdnResult.busy,
  'no-dial-tone': CdnResult.noDialTone,
  refused: CdnResult.timedOut,
};

export const cdnResultFor = (reason: EndReason): ResultCode => ({
  result: CDN_RESULTS[reason] ?? CdnResult.administrative,
  message: END_REASONS[reason],
});
