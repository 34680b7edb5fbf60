import type { SetupOptions } from './command/setup.js';

export interface LineSettings extends SetupOptions {
  /** What events call the line. */
  name: string;
  device: string;
  baud: number;
  rings: number;
  graceMs: number;
  inferHoldMs: number | undefined;
  /** `port` writes faster than the line's rate, which lets the modem's compression gain. */
  pace: 'line' | 'port';
  /** For ICRQ, when the modem does not tell which number was called. */
  calledNumber: string | undefined;
}

export const LINE_DEFAULTS = {
  baud: 115_200,
  rings: 1,
  holdCode: 8,
  graceMs: 60_000,
  inferHoldMs: undefined,
  pace: 'line',
  calledNumber: undefined,
  driver: undefined,
  init: [],
} as const satisfies Partial<LineSettings>;
