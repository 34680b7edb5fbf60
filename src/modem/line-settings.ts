import { matchesAny } from '../core/number-pattern.js';
import { COMMAND_GAP_MS } from './command/command-gap.js';
import type { SetupOptions } from './command/setup.js';
import type { ReplaySettings } from './queue/echo-monitor.js';
import type { PaceMode } from './queue/pace.js';
import type { QueueMode } from './queue/send-queue.js';

/** The configuration of one line. */
export interface LineSettings extends SetupOptions {
  /** The name of the line in events. */
  name: string;
  device: string;
  rings: number;
  /** Calls from numbers that match these patterns are not answered. */
  ignoreCallers: readonly string[];
  graceMs: number;
  /**
   * A number selects the passive hold detector, and is the milliseconds of silence after an
   * Echo-Request from the LNS that count as a hold. `auto` selects the active hold detector.
   */
  inferHold: number | 'auto' | undefined;
  pace: PaceMode;
  queue: QueueMode;
  replayed?: ReplaySettings;
  /** The Called Number for the ICRQ when the modem does not report one. */
  calledNumber: string | undefined;
}

export const LINE_DEFAULTS = {
  baud: 115_200,
  commandGapMs: COMMAND_GAP_MS,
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

/**
 * Returns a message if `ignoreCallers` matches the caller, or else undefined. `calling` is null for
 * a caller with no number.
 */
export const ignoreReason = ({ ignoreCallers }: LineSettings, calling: string | null) =>
  matchesAny(ignoreCallers, calling)
    ? `the line ignores a call from ${calling ?? 'an unknown number'}`
    : undefined;
