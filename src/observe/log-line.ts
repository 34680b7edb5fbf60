/** Formats events as text or JSON log lines. Neither can contain terminal control characters. */
import {
  END_REASONS,
  formatRemoteParty,
  type HoldlineEvent,
  type HoldSupport,
  type ReloadReport,
} from '../core/events.js';
import { timeoutName } from '../core/hold-timeout.js';
import { formatSeconds, printable } from '../core/text.js';
import { describeQuality, describeSpeed, formatSpeeds } from './call-text.js';

const HOLD_SUPPORT: Record<HoldSupport, (grants: string) => string> = {
  reported: (grants) => `accepts the hold timeout ${grants}`,
  unreported: (grants) => `accepts the hold timeout ${grants}, but may not report holds`,
  unconfirmed: () => 'did not read the hold settings back',
  unsupported: () => 'no V.92 hold',
};

const HOLD_SOURCES = {
  modem: '',
  peer: '',
  inferred: ', inferred from silence',
  operator: ', set by the operator',
};

export function describeReload({ changes, needRestart }: ReloadReport): string[] {
  const all = [...changes, ...needRestart.map((key) => `${key}: changed, but needs a restart`)];
  return all.length > 0 ? all : ['nothing has changed'];
}

const describeReport = ({ held, timeoutCode }: { held: boolean; timeoutCode: number }): string =>
  held ? `H=1 timeout=${timeoutCode}` : 'H=0';

export function describeEvent(event: HoldlineEvent): string {
  switch (event.event) {
    case 'listening':
      return `${event.service} on ${event.service === 'web' ? `http://${event.address}/` : event.address}`;
    case 'line-ready':
      return `${event.identity} (driver ${event.driver}), ${HOLD_SUPPORT[event.hold](event.grants)}`;
    case 'line-down':
      return event.reason;
    case 'ring':
      return String(event.count);
    case 'answer':
      return 'going off hook';
    case 'dial':
      return event.called;
    case 'connect': {
      const from = event.calling === null ? '' : ` from ${event.calling}`;
      const to = event.called === null ? '' : ` to ${event.called}`;
      return `${formatSpeeds(event.txSpeed, event.rxSpeed)} bit/s${from}${to}`;
    }
    case 'hold':
      return `timeout ${timeoutName(event.timeoutCode)} (code ${event.timeoutCode})${HOLD_SOURCES[event.source]}`;
    case 'hold-update':
      return `the modem reports timeout ${timeoutName(event.timeoutCode)} (code ${event.timeoutCode}), which starts now`;
    case 'hold-refused':
      return event.code === 0 ? 'denied' : 'denied for the rest of the call';
    case 'resume':
      return `back after ${formatSeconds(event.heldSeconds)}`;
    case 'hangup':
      return `${END_REASONS[event.reason]}${event.heldSeconds === null ? '' : ', on hold'}${event.detail ? ` (${event.detail})` : ''}`;
    case 'call-record':
      if (event.reason === 'missed') {
        return `missed a call from ${formatRemoteParty(event)}: ${event.detail ?? ''}`;
      }
      return [
        ...(event.user ? [`user ${event.user}`] : []),
        ...(event.address ? [`at ${event.address}`] : []),
        `online ${formatSeconds(event.onlineSeconds)}`,
        `held ${formatSeconds(event.heldSeconds)}`,
        `${event.bytesUp} bytes up`,
        `${event.bytesDown} down`,
        ...(event.txSpeed ? [`speed ${describeSpeed(event) ?? ''}`] : []),
        ...describeQuality(event),
        ...(event.modemReason === null ? [] : [`the modem says: ${event.modemReason}`]),
      ].join(', ');
    case 'tunnel-up':
      return `${event.peer} (${event.hostName}), ${event.rfc3573 ? 'with' : 'without'} RFC 3573`;
    case 'tunnel-down':
      return `${event.peer}: ${event.reason}`;
    case 'session-up':
      return `${event.peer}, session ${event.sessionId}/${event.peerSessionId}`;
    case 'mdmst':
      return `${describeReport(event)} [${event.bytes}]`;
    case 'mdmst-acknowledged':
      return `${describeReport(event)} after ${Math.round(event.seconds * 1000)} ms`;
    case 'control': {
      const { direction, peer, message, tunnelId, sessionId, ns, nr, avps } = event;
      const preposition = direction === 'sent' ? 'to' : 'from';
      return [
        `${message} ${preposition} ${peer} ${tunnelId}/${sessionId} Ns=${ns} Nr=${nr}`,
        ...avps,
      ].join(' ');
    }
    case 'serving':
      return [
        `as ${event.address}`,
        `callers get ${event.pool}`,
        `DNS ${event.dns.join(' ') || 'none'}`,
        event.anyLogin ? 'any PAP login' : event.auth ? 'PAP or CHAP login' : 'no login',
        ...(event.loginPrompt ? ['login prompt'] : []),
        ...(event.nat ? ['NAT'] : []),
        ...(event.lan ? ['on the LAN'] : []),
      ].join(', ');
    case 'login':
      return `${event.user ?? 'a caller with no clear name'}, by ${event.protocol.toUpperCase()}`;
    case 'ip-up':
      return `the caller has ${event.address}`;
    case 'drain':
      return event.draining ? 'taking no new calls' : 'taking calls again';
    case 'reload':
      return describeReload(event).join('; ');
    case 'warning':
      return event.message;
  }
}

export const textLine = (event: HoldlineEvent): string =>
  printable(`${event.time} ${event.line ?? '-'} ${event.event}: ${describeEvent(event)}`);

/** Escapes all but printable ASCII, as JSON.stringify leaves C1 controls and bidi marks raw. */
export const jsonLine = (value: unknown): string =>
  JSON.stringify(value).replace(
    /[^ -~]/g,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
