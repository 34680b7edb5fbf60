/** The library's `replay`. */
import { fileURLToPath } from 'node:url';
import type { EventSink, HoldlineEvent } from '../../core/events.js';
import { argumentText } from '../../core/values.js';
import type { Inputs } from '../../settings/option.js';
import { replay as runReplay, type REPLAY_OPTIONS } from '../tools/replay.js';

export type ReplayOptions = Inputs<typeof REPLAY_OPTIONS> & { onEvent?: EventSink | undefined };

/** Replays a transcript, and resolves to its events. `file` is a path or a `file:` URL. */
export async function replay(
  file: string | URL,
  { onEvent, ...inputs }: ReplayOptions = {},
): Promise<HoldlineEvent[]> {
  const name = file instanceof URL ? file.href : argumentText('file', file);
  const events: HoldlineEvent[] = [];
  await runReplay(name.startsWith('file:') ? fileURLToPath(name) : name, inputs, {
    onEvent(event) {
      events.push(event);
      // Call `onEvent` after the line's own step, as the library's services do.
      queueMicrotask(() => onEvent?.(event));
    },
  });
  return events;
}
