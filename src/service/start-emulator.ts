import { Failure, UsageError } from '../core/errors.js';
import type { StreamListener } from '../core/ports.js';
import type { Emulator } from '../emulator/emulator.js';
import { parseScenario, type Step } from '../emulator/scenario.js';
import type { ChildStream } from '../io/child.js';
import { createPty } from '../io/pty.js';
import { EMULATOR_OPTIONS } from '../settings/emulator-options.js';
import { withDefaults, type Inputs } from '../settings/option.js';
import { createEmulator, type Listen } from './create-emulator.js';

export type EmulatorOptions = Inputs<typeof EMULATOR_OPTIONS> & { link: string; onEvent?: Listen };

export interface RunningEmulator {
  /** Plays the steps of a scenario, one a line. Rejects at the first that fails. */
  play(scenario: string): Promise<void>;
  stop(): Promise<void>;
}

/** A pseudo-terminal as the modem's serial port. Unplugging removes it. */
class PtyCable {
  /** The plugging or unplugging that is under way. */
  settled = Promise.resolve();
  private pty: ChildStream | undefined;

  constructor(
    private readonly link: string,
    private readonly emulator: Emulator,
  ) {}

  plug(): void {
    const { modem } = this.emulator;
    const listener: StreamListener = {
      data: (bytes) => this.pty?.pause(!modem.fromHost(bytes)),
      drain: () => undefined,
      closed: () => (this.pty = modem.host = undefined),
    };
    this.settled = this.settled.then(async () => {
      const pty = (this.pty ??= await createPty(this.link, listener));
      let room = true;
      listener.drain = () => (room = true);
      // With no program reading, the bytes are lost, as on a real port.
      modem.host = { write: (bytes) => (room &&= pty.write(bytes)), ready: () => pty.pause(false) };
    });
  }

  unplug(): void {
    const { pty } = this;
    this.pty = this.emulator.modem.host = undefined;
    this.settled = new Promise((resolve) => (pty ? pty.close(resolve) : resolve()));
  }
}

export const playStep = (emulator: Emulator, step: Step): Promise<void> =>
  new Promise((resolve, reject) =>
    emulator.play(step, (failure) => (failure ? reject(new Failure(failure)) : resolve())),
  );

export async function startPtyEmulator({ onEvent, ...inputs }: EmulatorOptions) {
  const values = withDefaults(EMULATOR_OPTIONS, inputs);
  if (values.link === undefined) {
    throw new UsageError('say where to make the pseudo-terminal, as in --link /tmp/modem');
  }
  const emulator = createEmulator(values, onEvent ?? (() => undefined));
  const cable = new PtyCable(values.link, emulator);
  emulator.cable = cable;
  cable.plug();
  await cable.settled.catch((error: unknown) => {
    emulator.stop();
    throw error;
  });
  return {
    async play(steps: Iterable<Step>): Promise<void> {
      for (const step of steps) {
        await playStep(emulator, step);
        await cable.settled;
      }
    },
    async stop(): Promise<void> {
      emulator.stop();
      cable.unplug();
      await cable.settled;
    },
  };
}

export async function startEmulator(options: EmulatorOptions): Promise<RunningEmulator> {
  const running = await startPtyEmulator(options);
  return {
    stop: () => running.stop(),
    play: async (scenario) => running.play(parseScenario(scenario.split('\n'))),
  };
}
