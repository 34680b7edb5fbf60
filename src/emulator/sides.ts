/** What the emulated modem has on its two sides: the host, and the phone line with its caller. */

/** Key 60 of `#UD`. */
// prettier-ignore
export const Cause = {
  none: 0x01, inProgress: 0x02, dtr: 0x20, setUpTimeout: 0x2c, busy: 0x33, carrierLost: 0x3c,
  trainingFailed: 0x3d, cleardown: 0x41, abort: 0x50, command: 0x51, reset: 0x52,
} as const;

/** `listening` is after ATA with no caller there, and `voice` is off hook in voice mode. */
export type PhoneState =
  'idle' | 'ringing' | 'listening' | 'voice' | 'training' | 'online' | 'held' | 'retraining';

/** On a `silent` line a caller waits for an answer. On a `dtmf` line it dials first. */
export const LINE_KINDS = ['ring', 'silent', 'dtmf'] as const;

export type LineKind = (typeof LINE_KINDS)[number];

export type ModemEvent =
  | { event: 'command' | 'text'; text: string }
  | { event: 'state'; state: PhoneState }
  | { event: 'hold-request'; granted: number };

/** The serial side. `ready` follows a `fromHost` that returned false. */
export interface Host {
  write(bytes: Buffer): void;
  ready(): void;
}

/** The phone side. */
export interface FarEnd {
  receive(bytes: Buffer): void;
  notice(event: ModemEvent): void;
}
