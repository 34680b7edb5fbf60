/** The options of `serve`. docs/reference.md lists them. */
import { UsageError } from '../core/errors.js';
import { quoted } from '../core/text.js';
import { splitCommand } from '../io/child.js';
import { parsePool } from '../lns/address-pool.js';
import { formatRange, isHostAddress, toNumber, toText, type Range } from '../lns/ipv4.js';
import { list, optional, parseText, toggle } from './option.js';
import { RUN_OPTIONS } from './run-options.js';

function parseServedPool(text: string): Range {
  const pool = parsePool(text);
  if (!pool.every(isHostAddress)) {
    throw new UsageError(`no caller can have ${quoted(text)}; use a range such as 10.9.0.0/24`);
  }
  if (pool[0] < pool[1]) return pool;
  throw new UsageError('the first address is for this machine, so give two or more');
}

function parseDnsServer(text: string): string {
  if (isHostAddress(toNumber(text))) return toText(toNumber(text));
  throw new UsageError(
    `a caller cannot ask ${quoted(text)}; give an IPv4 address that is not on loopback`,
  );
}

function checkPppdOption(text: string): string {
  splitCommand(parseText(text));
  return text;
}

export const PPP_OPTIONS = {
  pool: optional(
    'RANGE',
    'IPv4 addresses: the first for this machine, the rest for callers; else a free private /24',
    parseServedPool,
    formatRange,
  ),
  dns: list('ADDRESS', "a DNS server for callers, in place of this machine's", parseDnsServer),
  pppdOption: list('WORDS', 'more for pppd, such as "idle 1800"', checkPppdOption),
  auth: toggle('let every caller in, with no login', true),
};

/** The tunnel is inside the process, so there is nothing to say about it. */
// prettier-ignore
const TUNNEL_KEYS = [
  'lns', 'secretFile', 'hideAvps', 'bind', 'dialOut', 'hostName', 'helloInterval', 'retransmits',
  'wen', 'holdKeepalive',
] as const;

type TunnelKey = (typeof TUNNEL_KEYS)[number];

export const withoutTunnels = <T extends object>(from: T) =>
  Object.fromEntries(
    Object.entries(from).filter(([key]) => !TUNNEL_KEYS.includes(key as TunnelKey)),
  ) as Omit<T, TunnelKey>;

export const SERVE_OPTIONS = { ...PPP_OPTIONS, ...withoutTunnels(RUN_OPTIONS) };
