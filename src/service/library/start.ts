/** The services as the library gives them. docs/library.md is their contract. */
import type { EventSink, HoldlineEvent } from '../../core/events.js';
import type { EmulatorEvent } from '../../emulator/emulator.js';
import type { EMULATOR_OPTIONS } from '../../settings/emulator-options.js';
import type { CheckedOptions } from '../../settings/literals.js';
import type { LNS_OPTIONS } from '../../settings/lns-options.js';
import type { StrictInputs } from '../../settings/option.js';
import type { RUN_OPTIONS } from '../../settings/run-options.js';
import { resolveSettings, type RunInputs } from '../../settings/run-settings.js';
import { Outstanding } from './outstanding.js';
import {
  HAS_STOPPED,
  linger,
  readScenario,
  startPtyEmulator,
  type EmulatorOptions,
} from '../emulator/start.js';
import { startLacWith, type RunningLac as Lac } from '../bridge/start.js';
import { startLns as startBareLns, type LnsOptions, type RunningLns as Lns } from '../lns/start.js';
import { withWaits, type Waitable } from './waiting.js';

/** The options of `holdline run`, in camel case. */
export type LacOptions = RunInputs & { onEvent?: EventSink };

type Strict<Options, Inputs> = Omit<Options, keyof Inputs> & Inputs;

/** These take only the words that are right, and so no `string` in their place. */
export type StrictLacOptions = Strict<LacOptions, StrictInputs<typeof RUN_OPTIONS>>;
export type StrictLnsOptions = Strict<LnsOptions, StrictInputs<typeof LNS_OPTIONS>>;
export type StrictEmulatorOptions = Strict<
  EmulatorOptions,
  StrictInputs<typeof EMULATOR_OPTIONS>
> & {
  link: string;
};

export interface RunningLac extends Lac, Waitable<HoldlineEvent> {}
export interface RunningLns extends Lns, Waitable<HoldlineEvent> {}

export interface RunningEmulator extends Waitable<EmulatorEvent> {
  /** Plays the steps of a scenario, one a line. Rejects at the first that fails. */
  play(scenario: string): Promise<void>;
  stop(): Promise<void>;
}

/** Starts a bridge. Unlike the command, it opens a control socket only when asked to. */
export function startLac<const Given extends LacOptions>(
  options: Given & CheckedOptions<Given, StrictLacOptions>,
): Promise<RunningLac>;
export async function startLac({ onEvent, ...options }: LacOptions): Promise<RunningLac> {
  const control = options.control ?? (options.config === undefined ? 'off' : undefined);
  const settings = resolveSettings({ ...options, control });
  return withWaits(onEvent, (sink) => startLacWith(settings, sink));
}

export function startLns<const Given extends LnsOptions>(
  options?: Given & CheckedOptions<Given, StrictLnsOptions>,
): Promise<RunningLns>;
export async function startLns({ onEvent, ...options }: LnsOptions = {}): Promise<RunningLns> {
  return withWaits(onEvent, (sink) => startBareLns({ ...options, onEvent: sink }));
}

export function startEmulator<const Given extends EmulatorOptions>(
  options: Given & CheckedOptions<Given, StrictEmulatorOptions>,
): Promise<RunningEmulator>;
export async function startEmulator({
  onEvent,
  ...options
}: EmulatorOptions): Promise<RunningEmulator> {
  const emulator = await withWaits(onEvent, (sink) =>
    startPtyEmulator({ ...options, onEvent: sink }),
  );
  const plays = new Outstanding();
  let queue: Promise<unknown> = Promise.resolve();
  const playInTurn = async (scenario: string) => {
    const steps = readScenario(scenario.split('\n'));
    await emulator.play(steps);
    if (!steps.some(({ verb }) => verb === 'quit')) return;
    await linger();
    await emulator.stop();
  };
  return {
    ...emulator,
    play: (scenario) =>
      plays.track(HAS_STOPPED, () => {
        // There is one caller, so each play waits for those before it.
        const playing = queue.then(() => playInTurn(scenario));
        queue = playing.catch(() => undefined);
        return playing;
      }),
    stop() {
      plays.stop();
      return emulator.stop();
    },
  };
}
