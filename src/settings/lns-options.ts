/** The options of `lns`. docs/reference.md lists them. */
import { UsageError } from '../core/errors.js';
import { formatAddress } from '../core/network.js';
import { formatDuration, parseDuration } from '../core/values.js';
import { addressMatcher, parseAddress } from '../io/address.js';
import { isInstalled, splitCommand } from '../io/child.js';
import { L2TP_PORT } from '../l2tp/packet.js';
import { AddressPool } from '../lns/address-pool.js';
import { LNS_LIMITS } from '../lns/lns.js';
import { LINE_DEFAULTS } from '../modem/line-settings.js';
import { choice, duration, integer, list, optional, parseText, value } from './option.js';
import { OUTPUT_OPTIONS, SECRET_OPTIONS, TUNNEL_OPTIONS } from './shared-options.js';

const LOOPBACK = '127.0.0.1';

export function parseProgram(command: string): string[] {
  const words = splitCommand(command);
  const [program = ''] = words;
  if (!isInstalled(program)) {
    throw new UsageError(`cannot find the program ${program}; install it, or give its whole path`);
  }
  return words;
}

function checkBlock(block: string): string {
  addressMatcher([block]);
  return block;
}

export const LNS_OPTIONS = {
  listen: value(
    'HOST[:PORT]',
    'the UDP address',
    { host: LOOPBACK, port: L2TP_PORT },
    (text) => parseAddress(text, { defaultPort: L2TP_PORT, defaultHost: LOOPBACK }),
    formatAddress,
  ),
  exec: optional(
    'COMMAND',
    'a PPP program for each session, on its standard input and output',
    parseProgram,
    String,
  ),
  pool: optional(
    'RANGE',
    'IPv4 addresses for {address} in that command',
    (text) => new AddressPool(text),
    () => 'given',
  ),
  allow: list('ADDRESS[/BITS]', 'LACs that may connect', checkBlock),
  ...SECRET_OPTIONS,
  holdGrace: duration(
    "time past a hold's timeout before the session is ended",
    LINE_DEFAULTS.graceMs,
  ),
  maxTunnels: integer('the most tunnels', LNS_LIMITS.maxTunnels, 1, 10_000),
  maxHalfOpen: integer('the most tunnels that are being set up', LNS_LIMITS.maxHalfOpen, 1, 10_000),
  maxSessions: integer('the most sessions', LNS_LIMITS.maxSessions, 1, 60_000),
  advertise: choice(
    'how to say that this LNS takes MDMST',
    ['rfc3573', 'vendor529', 'none'],
    'rfc3573',
  ),
  echoInterval: optional(
    'DURATION',
    'without --exec: send LCP echoes this often',
    (text) => parseDuration(text, 100),
    formatDuration,
  ),
  dial: optional(
    'NUMBER',
    'ask the first LAC that connects to dial this number',
    parseText,
    String,
  ),
  ...TUNNEL_OPTIONS,
  ...OUTPUT_OPTIONS,
};
