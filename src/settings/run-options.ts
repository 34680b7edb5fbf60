/** The options of `run`. docs/reference.md lists them. */
import { keyword, parseInteger } from '../core/values.js';
import { parseAddress } from '../io/address.js';
import { L2TP_PORT } from '../l2tp/packet.js';
import { parseDialPattern } from '../lac/dial-policy.js';
import { LINE_OPTIONS } from './line-options.js';
import { list, optional, parsePath, parseText, path, toggle, value } from './option.js';
import { address, OUTPUT_OPTIONS, SECRET_OPTIONS, TUNNEL_OPTIONS } from './shared-options.js';

export const parseLnsAddress = (text: string) => parseAddress(text, { defaultPort: L2TP_PORT });

function checkLnsAddress(text: string): string {
  parseLnsAddress(text);
  return text.toLowerCase();
}

export const LNS_LIST = list('HOST[:PORT]', 'an LNS, in order of preference', checkLnsAddress);

function parseControl(text: string, folder: string): string {
  return ['auto', 'off'].includes(keyword(text)) ? keyword(text) : parsePath(text, folder);
}

export const BRIDGE_OPTIONS = {
  bind: address('HOST[:PORT]', 'the local UDP address, on which the LNSs may also open tunnels', {
    defaultPort: L2TP_PORT,
    defaultHost: '0.0.0.0',
  }),
  dialOut: list('PATTERN', 'numbers that an LNS may have dialled, such as 555*', parseDialPattern),
  ...TUNNEL_OPTIONS,
  ...OUTPUT_OPTIONS,
  record: path('DIR', 'write a transcript of each line'),
  recordPayload: toggle('keep PPP payload, passwords included, in transcripts'),
  control: value(
    'PATH',
    'the control socket, or off; auto is in the runtime folder',
    'auto',
    parseControl,
    String,
  ),
  metrics: address('HOST:PORT', 'serve /metrics and /healthz', { defaultHost: '127.0.0.1' }),
};

export const RUN_OPTIONS = { lns: LNS_LIST, ...LINE_OPTIONS, ...SECRET_OPTIONS, ...BRIDGE_OPTIONS };

export const LNS_KEYS = {
  address: optional('HOST[:PORT]', 'where the LNS is', checkLnsAddress, String),
  name: optional('NAME', 'what events and lines call it', parseText, String),
  preference: optional(
    'N',
    'lower is tried first',
    (text) => parseInteger(text, 0, 65_535),
    Number,
  ),
  ...SECRET_OPTIONS,
};
