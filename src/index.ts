/// <reference types="node" preserve="true" />
/** The library. Each export is a promise: see docs/library.md. */
import { startLacWith, type RunningLac } from './service/start-lac.js';
import { resolveSettings, type RunInputs } from './settings/run-settings.js';
import type { EventSink } from './core/events.js';

export {
  startEmulator,
  type EmulatorOptions,
  type RunningEmulator,
} from './service/start-emulator.js';
export { startLns, type LnsOptions, type RunningLns } from './service/start-lns.js';
export type { CallRecord, HoldlineEvent } from './core/events.js';
export type { Status } from './core/status.js';
export { decodeMessage, encodeMessage } from './l2tp/codec.js';
export type { Message } from './l2tp/messages.js';
export { decodePacket, encodeControl, encodeData } from './l2tp/packet.js';
export type { RunningLac };

/** The options of `holdline run`, in camel case. */
export type LacOptions = RunInputs & { onEvent?: EventSink };

/** Starts a bridge. Unlike the command, it opens a control socket only when asked to. */
export async function startLac({ onEvent, ...options }: LacOptions): Promise<RunningLac> {
  const control = options.control ?? (options.config === undefined ? 'off' : undefined);
  return startLacWith(resolveSettings({ ...options, control }), onEvent);
}
