/** The options of `run`. docs/reference.md lists them. */
import { UsageError } from '../../core/errors.js';
import { HOLD_TIMEOUTS, parseHoldTimeout, timeoutName } from '../../core/hold-timeout.js';
import { quoted } from '../../core/text.js';
import {
  formatDuration,
  keyword,
  parseChoice,
  parseDuration,
  parseInteger,
} from '../../core/values.js';
import { parseAddress } from '../../io/address.js';
import { L2TP_PORT } from '../../l2tp/packet.js';
import { parseDialPattern } from '../../lac/dial-policy.js';
import { parseInitCommand } from '../../modem/init-command.js';
import { LINE_DEFAULTS } from '../../modem/line-settings.js';
import { isPhoneNumber } from '../../modem/results.js';
import { DRIVERS } from '../drivers.js';
import {
  choice,
  duration,
  integer,
  list,
  optional,
  parsePath,
  parseText,
  path,
  toggle,
  value,
} from './option.js';
import { address, OUTPUT_OPTIONS, SECRET_OPTIONS, TUNNEL_OPTIONS } from './shared-options.js';

const DRIVER_CHOICES = ['auto', ...DRIVERS.map(({ name }) => name)];

export const parseLnsAddress = (text: string) => parseAddress(text, { defaultPort: L2TP_PORT });

function checkLnsAddress(text: string): string {
  parseLnsAddress(text);
  return text.toLowerCase();
}

function parsePhoneNumber(text: string): string {
  if (isPhoneNumber(text)) return text;
  throw new UsageError(`${quoted(text)} is not a phone number; use digits alone`);
}

export const MODEM_OPTIONS = {
  holdTimeout: value<number>(
    'TIME',
    `the longest hold that the modem grants: ${[...HOLD_TIMEOUTS.slice(1), 'deny'].join(' ')}`,
    LINE_DEFAULTS.holdCode,
    parseHoldTimeout,
    timeoutName,
  ),
  baud: integer('the speed of the serial port', LINE_DEFAULTS.baud, 300, 4_000_000),
  driver: value(
    'NAME',
    DRIVER_CHOICES.join(', '),
    'auto',
    (text) => parseChoice(text, DRIVER_CHOICES),
    String,
  ),
  init: list('AT', "a command to send after the driver's own", parseInitCommand),
};

/** Those that decide what events a modem's output gives, and so go into a transcript's header. */
export const CALL_OPTIONS = {
  ...MODEM_OPTIONS,
  holdGrace: duration(
    'time past the timeout for retraining, before a held call is ended',
    LINE_DEFAULTS.graceMs,
  ),
  inferHold: optional(
    'DURATION',
    'count this much silence after an LCP echo as a hold',
    (text) => parseDuration(text, 100),
    formatDuration,
  ),
  rings: integer('rings before answering; 2 waits for caller ID', LINE_DEFAULTS.rings, 1, 20),
  pace: choice(
    "write to the modem at the line's rate, or at the port's to gain from compression",
    ['line', 'port'],
    LINE_DEFAULTS.pace,
  ),
  calledNumber: optional(
    'NUMBER',
    'the called number for the LNS, when the modem gives none',
    parsePhoneNumber,
    String,
  ),
};

/** In a config file these can be set for each `[[line]]`. */
export const LINE_OPTIONS = {
  ...CALL_OPTIONS,
  holdKeepalive: choice(
    'answer LCP echoes for a held caller; auto: when the LNS lacks RFC 3573',
    ['auto', 'on', 'off'],
    'auto',
  ),
  wen: toggle('report line errors with WEN, which makes some LNSs end the call'),
};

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

export const LINE_KEYS = {
  device: path('DEVICE', 'a path or a glob'),
  name: optional('NAME', 'what events call the line', parseText, String),
  lns: list('NAME', 'the LNSs that serve the line', parseText),
  ...LINE_OPTIONS,
};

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
