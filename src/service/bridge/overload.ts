import { Timer } from '../../core/clock.js';
import type { Observers } from '../common/observers.js';

const OVERLOAD_MESSAGE =
  'overloaded: dropping frames, to keep holds and tunnels on time; give holdline more CPU, or ' +
  'share the lines among several processes';

/** No event marks the end of an overload, so it is cleared after this long without a drop. */
const CLEAR_AFTER_MS = 60_000;

/**
 * Makes the lines drop a frame whenever `shouldDrop` returns true, and lists the overload as a
 * problem in the status.
 */
export function enableLoadShedding(
  shouldDrop: () => boolean,
  { context, problems, cleanup }: Observers,
): void {
  const { clock } = context;
  const fault = problems.createLatch('overloaded');
  let clearAtMs = 0;
  const clearTimer: Timer = new Timer(clock, () =>
    clock.now() < clearAtMs ? clearTimer.start(clearAtMs - clock.now()) : fault.clear(),
  );
  cleanup.defer(() => clearTimer.stop());
  context.shouldShed = () => {
    if (!shouldDrop()) return false;
    clearAtMs = clock.now() + CLEAR_AFTER_MS;
    if (!clearTimer.running) clearTimer.start(CLEAR_AFTER_MS);
    fault.raise(OVERLOAD_MESSAGE);
    return true;
  };
}
