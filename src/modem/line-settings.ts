import type { SetupOptions } from './command/setup.js';
import type { PaceMode } from './data/pace.js';

export interface LineSettings extends SetupOptions {
  /** What events call the line. */
  name: string;
  device: string;
  baud: number;
  rings: number;
  graceMs: number;
  /** A number is milliseconds of silence after an echo from the LNS. */
  inferHold: number | 'auto' | undefined;
  pace: PaceMode;
  /** For ICRQ, when the modem does not tell which number was called. */
  calledNumber: string | undefined;
}

export const LINE_DEFAULTS = {
  baud: 115_200,
  rings: 1,
  answer: 'ring',
  holdCode: 8,
  graceMs: 60_000,
  inferHold: 'auto',
  pace: 'auto',
  calledNumber: undefined,
  driver: undefined,
  init: [],
} as const satisfies Partial<LineSettings>;
