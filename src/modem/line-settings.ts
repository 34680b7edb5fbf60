import type { SetupOptions } from './command/setup.js';
import type { Replayed } from './queue/echoes.js';
import type { PaceMode } from './queue/pace.js';
import type { QueueMode } from './queue/send-queue.js';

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
  queue: QueueMode;
  replayed?: Replayed;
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
  queue: 'flows',
  calledNumber: undefined,
  driver: undefined,
  init: [],
} as const satisfies Partial<LineSettings>;
