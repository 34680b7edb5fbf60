/** Formats a service's status as the tables that `holdline status` prints. */
import { formatRemoteParty } from '../core/events.js';
import type {
  CallStatus,
  LineStatus,
  ServiceStatus,
  Status,
  TunnelStatus,
} from '../core/status.js';
import { formatBytes, formatSeconds, printable } from '../core/text.js';
import { formatSpeeds } from './call-text.js';
import { table } from './table.js';

function describeHold({ hold }: CallStatus): string {
  if (!hold) return '';
  const left =
    hold.remainingSeconds === null ? 'no limit' : `${formatSeconds(hold.remainingSeconds)} left`;
  return hold.inferred ? `${left} (inferred)` : left;
}

const noteCell = (draining: boolean | undefined, ...notes: unknown[]): string =>
  [draining && 'draining', ...notes].filter(Boolean).join('; ');

/** Returns the cells of the columns CALLER through NOTE. */
function callCells({ call, draining, problem }: LineStatus): string[] {
  if (!call) return [...Array<string>(8).fill('-'), noteCell(draining, problem)];
  const { txSpeed, rxSpeed, measuredTxSpeed: measured } = call;
  return [
    formatRemoteParty(call),
    txSpeed && rxSpeed ? formatSpeeds(txSpeed, rxSpeed) : '-',
    formatSeconds(Math.floor(call.seconds)),
    formatBytes(call.bytesUp),
    formatBytes(call.bytesDown),
    call.peer ?? '-',
    call.user ?? '-',
    call.address ?? '-',
    noteCell(draining, describeHold(call), measured && `measured ${measured} bit/s`),
  ];
}

function tunnelRow(tunnel: TunnelStatus): string[] {
  const { peer, state, hostName, rfc3573, sessions, problem, draining, idle, unresponsive } =
    tunnel;
  const holdSupport = rfc3573 ? 'yes' : 'no';
  return [
    peer,
    idle ? `${state} (idle)` : state,
    hostName ?? '-',
    state === 'up' ? holdSupport : '-',
    String(sessions),
    noteCell(draining, problem, unresponsive && 'not answering'),
  ];
}

/**
 * The `ServiceStatus` fields are optional, because a bridge that was started before an upgrade may
 * return only `Status`.
 */
export function statusTable(status: Status & Partial<ServiceStatus>): string {
  const { lines, tunnels, role, draining, problems = [] } = status;
  const atLns = role === 'lns';
  const peer = atLns ? 'LAC' : 'LNS';
  const first = atLns ? ['SESSION', 'STATE'] : ['LINE', 'STATE', 'DRIVER'];
  const lineRow = (line: LineStatus) => [
    ...[line.line, line.state, line.driver ?? '-'].slice(0, first.length),
    ...callCells(line),
  ];
  const remarks = [
    ...(draining ? ['Draining: no new calls are taken until "holdline undrain".'] : []),
    ...problems.map(({ since, line, message }) =>
      printable(`Problem since ${since}: ${line ? `${line}: ` : ''}${message}`),
    ),
  ];
  return [
    table([
      [...first, 'CALLER', 'SPEED', 'TIME', 'UP', 'DOWN', peer, 'USER', 'ADDRESS', 'NOTE'],
      ...lines.map(lineRow),
    ]),
    table([
      [peer, 'STATE', 'HOST NAME', 'RFC 3573', 'SESSIONS', 'NOTE'],
      ...tunnels.map(tunnelRow),
    ]),
    ...(remarks.length > 0 ? [remarks.join('\n')] : []),
  ].join('\n\n');
}
