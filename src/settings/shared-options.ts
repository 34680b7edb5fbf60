/** Options that a LAC and an LNS both have. */
import { hostname } from 'node:os';
import { UsageError, within } from '../core/errors.js';
import { formatAddress, type Address } from '../core/network.js';
import { parseAddress, type AddressRules } from '../io/address.js';
import { readText } from '../io/text-file.js';
import { TUNNEL_DEFAULTS } from '../l2tp/handshake.js';
import {
  duration,
  integer,
  optional,
  parseText,
  path,
  toggle,
  value,
  type Values,
} from './option.js';

const MAX_SECRET_BYTES = 4096;

export const address = (placeholder: string, help: string, rules: AddressRules) =>
  optional<Address>(placeholder, help, (text) => parseAddress(text, rules), formatAddress);

export const SECRET_OPTIONS = {
  secretFile: path('FILE', 'authenticate the tunnel with the secret in this file'),
  hideAvps: toggle("hide each call's numbers and hold status with that secret"),
};

export const TUNNEL_OPTIONS = {
  hostName: value('NAME', 'what this end calls itself in L2TP', hostname(), parseText, String),
  helloInterval: duration(
    'silence on a tunnel before a HELLO',
    TUNNEL_DEFAULTS.helloIntervalMs,
    100,
  ),
  retransmits: integer(
    'tries at a control message before the tunnel is given up',
    TUNNEL_DEFAULTS.retransmits,
    1,
    100,
  ),
};

export const OUTPUT_OPTIONS = {
  json: toggle('print events as JSON Lines'),
  trace: toggle('print each control message, decoded'),
  callLog: path('FILE', 'append a record of each call, as JSON Lines'),
  pcap: path('FILE', 'capture the L2TP packets, passwords in PPP included'),
};

/** White space around the secret, such as the final newline, is no part of it. */
export function readSecret({
  secretFile,
  hideAvps,
}: Values<typeof SECRET_OPTIONS>): Buffer | undefined {
  if (secretFile === undefined) {
    if (hideAvps) throw new UsageError('hide-avps needs a secret; give --secret-file');
    return undefined;
  }
  return within(`secret file ${secretFile}`, () => {
    const secret = readText(secretFile, MAX_SECRET_BYTES).trim();
    if (secret === '') throw new UsageError('it is empty; put the secret on its first line');
    if (secret.includes('\n')) {
      throw new UsageError('it has several lines; leave the secret alone in it');
    }
    return Buffer.from(secret);
  });
}
