/** Faults that real modems and cables have. Any of them can be combined. */
export const QUIRKS = {
  'data-mode': 'starts in the middle of a call',
  'voice-mode': 'starts off hook in voice mode, taking audio',
  numeric: 'its stored profile gives numeric results',
  'stuck-echo': 'echoes commands even after E0',
  mute: 'hears and says nothing',
  'slow-reset': 'takes 2.6 s to say OK to a reset, and is then deaf for 0.6 s',
  'deaf-reset': 'says OK to a reset at once, and is then deaf for 1.5 s',
  'plain-parser': 'reads each letter of a + or # command as a command, so +VCID dials',
  'strict-at': 'ignores a line that does not start with AT, and starts one with unsent data',
  'no-voice': 'has no voice mode',
  'repeated-digits': 'repeats a dialled digit for as long as its tone lasts',
  'joined-caller-id': 'prints the fields of caller ID on one line, with a name before the number',
  'no-v92': 'refuses the +P commands',
  'forgets-hold': 'says OK to +PMHT, but keeps denying',
  'bare-ok': 'answers queries about the +P commands with OK alone',
  'silent-hold': 'grants a hold without a word',
  'stray-ok': 'prints an extra OK after each command, and one before CONNECT',
  'late-protocol': 'prints PROTOCOL a second after CONNECT, and fails if written to before',
  'port-speed': "gives the port's speed in CONNECT",
  'failed-handshake': 'ends each handshake with NO CARRIER',
  'endless-handshake': 'never ends a handshake',
  busy: 'finds each number that it dials busy',
  'silent-hangup': 'loses the carrier without a word',
  'missed-hangup': 'says OK to the first ATH of a call, but stays connected',
  'hangup-no-carrier': 'answers ATH in a call with NO CARRIER alone',
  'no-guard-time': 'leaves data mode at any +++',
  'dcd-first': 'drops DCD well before it reports a hold',
  'dcd-hold': 'drops DCD in a hold, though it prints nothing',
  'dcd-high': 'DCD is always on',
  'dcd-low': 'DCD is always off',
  'no-dtr': 'DTR is not wired',
  'no-cts': 'CTS is not wired',
} as const;

export type Quirk = keyof typeof QUIRKS;

export const QUIRK_NAMES = Object.keys(QUIRKS) as Quirk[];
