/** The library's functions that start a bridge, an LNS and an emulator. */
import { argumentText } from '../../core/values.js';
import { resolveLnsSettings } from '../../settings/lns-settings.js';
import { resolveSettings } from '../../settings/run-settings.js';
import { startBridge } from '../bridge/start.js';
import { withObservers } from '../common/observers.js';
import {
  EMULATOR_STOPPED_MESSAGE,
  linger,
  readScenario,
  startModem,
  type EmulatorOptions,
} from '../emulator/start.js';
import { startLnsService } from '../lns/start.js';
import { PendingPromises } from './pending-promises.js';
import { EventDispatcher } from './event-dispatcher.js';
import type { LacOptions, LnsOptions, RunningEmulator, RunningLac, RunningLns } from './types.js';

const LNS_METHODS = ['status', 'hangup', 'drain', 'undrain', 'reload', 'reopenLogs'] as const;
export const LAC_METHODS = [...LNS_METHODS, 'answer', 'hold', 'resume'] as const;

/** Unlike the CLI, the library opens a control socket only if `control` or `config` is given. */
const controlOption = ({ control, config }: LacOptions | LnsOptions) => ({
  control: control ?? (config === undefined ? 'off' : undefined),
});

/* eslint-disable @typescript-eslint/no-unused-vars, @typescript-eslint/no-unnecessary-type-parameters
   -- Programs may give these functions a type argument, which has no effect. */

export async function startLac<_ extends LacOptions>(options: LacOptions): Promise<RunningLac> {
  const { onEvent, ...inputs } = options;
  const settings = resolveSettings({ ...inputs, ...controlOption(inputs) });
  const dispatcher = new EventDispatcher(onEvent);
  const bridge = await withObservers(dispatcher.enqueue, (observers) => {
    observers.context.deferUntilEventsDelivered = dispatcher.deferUntilEventsDelivered;
    return startBridge(settings, observers);
  });
  return dispatcher.wrap(bridge, LAC_METHODS);
}

export async function startLns<_ extends LnsOptions>(options?: LnsOptions): Promise<RunningLns> {
  const { onEvent, ...inputs } = options ?? {};
  const settings = resolveLnsSettings({ ...inputs, ...controlOption(inputs) });
  const dispatcher = new EventDispatcher(onEvent);
  const lns = await withObservers(dispatcher.enqueue, (observers) =>
    startLnsService(settings, observers),
  );
  return { ...dispatcher.wrap(lns, LNS_METHODS), address: lns.address };
}

export async function startEmulator<_ extends EmulatorOptions>(
  options: EmulatorOptions,
): Promise<RunningEmulator> {
  const dispatcher = new EventDispatcher(options.onEvent);
  const emulator = await startModem({ ...options, onEvent: dispatcher.enqueue });
  const { waitFor, stop } = dispatcher.wrap(emulator, []);
  const plays = new PendingPromises();
  let queue: Promise<unknown> = Promise.resolve();
  const playScenario = async (scenario: string) => {
    const steps = readScenario(argumentText('scenario', scenario).split('\n'));
    await emulator.play(steps);
    if (steps.some(({ verb }) => verb === 'quit')) await linger().then(stop);
  };
  return {
    waitFor,
    play: (scenario) =>
      plays.track(EMULATOR_STOPPED_MESSAGE, () => {
        // The emulator has one caller, so each scenario waits for the earlier ones to finish.
        const playing = queue.then(() => playScenario(scenario));
        queue = playing.catch(() => undefined);
        return playing;
      }),
    stop() {
      plays.stop();
      return stop();
    },
  };
}
