/** Faults that real modems and cables have. Any of them can be combined. */
export const QUIRKS = {
  'data-mode': 'starts in the middle of a call',
  numeric: 'its stored profile gives numeric results',
  'stuck-echo': 'echoes commands even after E0',
  mute: 'hears and says nothing',
  'no-v92': 'refuses the +P commands',
  'forgets-hold': 'says OK to +PMHT, but keeps denying',
  'silent-hold': 'grants a hold without a word',
  'stray-ok': 'prints an extra OK after each command, and one before CONNECT',
  'port-speed': "gives the port's speed in CONNECT",
  'failed-handshake': 'ends each handshake with NO CARRIER',
  'endless-handshake': 'never ends a handshake',
  busy: 'finds each number that it dials busy',
  'silent-hangup': 'loses the carrier without a word',
  'missed-hangup': 'says OK to the first ATH of a call, but stays connected',
  'no-guard-time': 'leaves data mode at any +++',
  'dcd-first': 'drops DCD well before it reports a hold',
  'dcd-high': 'DCD is always on',
  'dcd-low': 'DCD is always off',
  'no-dtr': 'DTR is not wired',
  'no-cts': 'CTS is not wired',
} as const;

export type Quirk = keyof typeof QUIRKS;

export const QUIRK_NAMES = Object.keys(QUIRKS) as Quirk[];
