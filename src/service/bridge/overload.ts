import { Timer } from '../../core/clock.js';
import type { Observers } from '../common/observers.js';

const OVERLOADED =
  'overloaded: dropping frames, to keep holds and tunnels on time; give holdline more CPU, or ' +
  'share the lines among several processes';

/** No event marks the end of an overload, so it is cleared after this long without a drop. */
const CALM_MS = 60_000;

/**
 * Makes the lines drop a frame whenever `shouldDrop` returns true, and lists the overload as a
 * problem in the status.
 */
export function shedWhen(sheds: () => boolean, { context, problems, cleanup }: Observers): void {
  const { clock } = context;
  const trouble = problems.createLatch('overloaded');
  let calmAt = 0;
  const calm: Timer = new Timer(clock, () =>
    clock.now() < calmAt ? calm.start(calmAt - clock.now()) : trouble.clear(),
  );
  cleanup.defer(() => calm.stop());
  context.shouldShed = () => {
    if (!sheds()) return false;
    calmAt = clock.now() + CALM_MS;
    if (!calm.running) calm.start(CALM_MS);
    trouble.raise(OVERLOADED);
    return true;
  };
}
