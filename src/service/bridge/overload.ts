import { Timer } from '../../core/clock.js';
import type { Observers } from '../common/observers.js';

const OVERLOADED =
  'overloaded: dropping frames, to keep holds and tunnels on time; give holdline more CPU, or ' +
  'share the lines among several processes';

/** An overload has no end that could be seen, so it counts as over after this long with no drop. */
const CALM_MS = 60_000;

/** Has the lines drop a frame whenever `sheds` says so, and lists that as a problem. */
export function shedWhen(sheds: () => boolean, { context, problems, cleanup }: Observers): void {
  const { clock } = context;
  const trouble = problems.watch('overloaded');
  let calmAt = 0;
  const calm: Timer = new Timer(clock, () =>
    clock.now() < calmAt ? calm.start(calmAt - clock.now()) : trouble.clear(),
  );
  cleanup.defer(() => calm.stop());
  context.sheds = () => {
    if (!sheds()) return false;
    calmAt = clock.now() + CALM_MS;
    if (!calm.running) calm.start(CALM_MS);
    trouble.raise(OVERLOADED);
    return true;
  };
}
