import type { CallStatus, LineStatus, Status, TunnelStatus } from '../core/status.js';
import { formatSeconds } from '../core/text.js';
import { formatSpeeds } from './log-line.js';
import { table } from './table.js';

function formatBytes(bytes: number): string {
  if (bytes < 10_000) return `${bytes} B`;
  return bytes < 10_000_000
    ? `${Math.round(bytes / 1000)} kB`
    : `${Math.round(bytes / 1_000_000)} MB`;
}

function describeHold({ hold }: CallStatus): string {
  if (!hold) return '';
  const left =
    hold.remainingSeconds === null ? 'no limit' : `${formatSeconds(hold.remainingSeconds)} left`;
  return hold.inferred ? `${left} (inferred)` : left;
}

function lineRow({ line, state, driver, problem, call }: LineStatus): string[] {
  if (!call) return [line, state, driver ?? '-', ...Array<string>(6).fill('-'), problem ?? ''];
  const { txSpeed, rxSpeed } = call;
  return [
    line,
    state,
    driver ?? '-',
    call.direction === 'outgoing' ? `to ${call.called ?? ''}` : (call.calling ?? 'unknown'),
    txSpeed && rxSpeed ? formatSpeeds(txSpeed, rxSpeed) : '-',
    formatSeconds(Math.floor(call.seconds)),
    formatBytes(call.bytesUp),
    formatBytes(call.bytesDown),
    call.peer ?? '-',
    describeHold(call),
  ];
}

function tunnelRow({ peer, state, hostName, rfc3573, sessions, problem }: TunnelStatus): string[] {
  const knowsHold = rfc3573 ? 'yes' : 'no';
  return [
    peer,
    state,
    hostName ?? '-',
    state === 'up' ? knowsHold : '-',
    String(sessions),
    problem ?? '',
  ];
}

export const statusTable = ({ lines, tunnels }: Status): string =>
  [
    table([
      ['LINE', 'STATE', 'DRIVER', 'CALLER', 'SPEED', 'TIME', 'UP', 'DOWN', 'LNS', 'NOTE'],
      ...lines.map(lineRow),
    ]),
    table([
      ['LNS', 'STATE', 'HOST NAME', 'RFC 3573', 'SESSIONS', 'NOTE'],
      ...tunnels.map(tunnelRow),
    ]),
  ].join('\n\n');
