import { matchesAny } from '../core/number-pattern.js';
import type { SetupOptions } from './command/setup.js';
import type { Replayed } from './queue/echoes.js';
import type { PaceMode } from './queue/pace.js';
import type { QueueMode } from './queue/send-queue.js';

export interface LineSettings extends SetupOptions {
  /** What events call the line. */
  name: string;
  device: string;
  rings: number;
  /** Patterns of the callers that are not answered. */
  ignoreCallers: readonly string[];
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
  ignoreCallers: [],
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

/** Why the line does not want this caller, if it does not. Null is a caller with no number. */
export const whyIgnored = ({ ignoreCallers }: LineSettings, calling: string | null) =>
  matchesAny(ignoreCallers, calling)
    ? `the line ignores a call from ${calling ?? 'an unknown number'}`
    : undefined;
