/** The library's functions that start a bridge, an LNS and an emulator. */
import { resolveLnsSettings } from '../../settings/lns-settings.js';
import { resolveSettings } from '../../settings/run-settings.js';
import { startBridge } from '../bridge/start.js';
import { observed } from '../common/observers.js';
import {
  HAS_STOPPED,
  linger,
  readScenario,
  startModem,
  type EmulatorOptions,
} from '../emulator/start.js';
import { startLnsService } from '../lns/start.js';
import { Outstanding } from './outstanding.js';
import { Owner } from './owner.js';
import type { LacOptions, LnsOptions, RunningEmulator, RunningLac, RunningLns } from './types.js';

const LNS_METHODS = ['status', 'hangup', 'drain', 'undrain', 'reload', 'reopenLogs'] as const;
export const LAC_METHODS = [...LNS_METHODS, 'answer', 'hold', 'resume'] as const;

/** Unlike the CLI, the library opens a control socket only if `control` or `config` is given. */
const controlOf = ({ control, config }: LacOptions | LnsOptions) => ({
  control: control ?? (config === undefined ? 'off' : undefined),
});

/* eslint-disable @typescript-eslint/no-unused-vars, @typescript-eslint/no-unnecessary-type-parameters
   -- Programs may give these functions a type argument, which has no effect. */

export async function startLac<_ extends LacOptions>(options: LacOptions): Promise<RunningLac> {
  const { onEvent, ...inputs } = options;
  const settings = resolveSettings({ ...inputs, ...controlOf(inputs) });
  const owner = new Owner(onEvent);
  const bridge = await observed(owner.tell, (observers) => startBridge(settings, observers));
  return owner.take(bridge, LAC_METHODS);
}

export async function startLns<_ extends LnsOptions>(options?: LnsOptions): Promise<RunningLns> {
  const { onEvent, ...inputs } = options ?? {};
  const settings = resolveLnsSettings({ ...inputs, ...controlOf(inputs) });
  const owner = new Owner(onEvent);
  const lns = await observed(owner.tell, (observers) => startLnsService(settings, observers));
  return { ...owner.take(lns, LNS_METHODS), address: lns.address };
}

export async function startEmulator<_ extends EmulatorOptions>(
  options: EmulatorOptions,
): Promise<RunningEmulator> {
  const owner = new Owner(options.onEvent);
  const emulator = await startModem({ ...options, onEvent: owner.tell });
  const { waitFor, stop } = owner.take(emulator, []);
  const plays = new Outstanding();
  let queue: Promise<unknown> = Promise.resolve();
  const playInTurn = async (scenario: string) => {
    const steps = readScenario(scenario.split('\n'));
    await emulator.play(steps);
    if (steps.some(({ verb }) => verb === 'quit')) await linger().then(stop);
  };
  return {
    waitFor,
    play: (scenario) =>
      plays.track(HAS_STOPPED, () => {
        // The emulator has one caller, so each scenario waits for the earlier ones to finish.
        const playing = queue.then(() => playInTurn(scenario));
        queue = playing.catch(() => undefined);
        return playing;
      }),
    stop() {
      plays.stop();
      return stop();
    },
  };
}
