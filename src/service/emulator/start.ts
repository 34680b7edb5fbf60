import { setTimeout as sleep } from 'node:timers/promises';
import { Failure, UsageError } from '../../core/errors.js';
import type { StreamListener } from '../../core/ports.js';
import type { Emulator } from '../../emulator/emulator.js';
import { parseScenario, type Step } from '../../emulator/scenario.js';
import type { ChildStream } from '../../io/child.js';
import { createPty } from '../../io/pty.js';
import { EMULATOR_OPTIONS } from '../../settings/emulator-options.js';
import { withDefaults, type Inputs } from '../../settings/option.js';
import { createEmulator, type Listen } from './create.js';

export type EmulatorOptions = Inputs<typeof EMULATOR_OPTIONS> & { link: string; onEvent?: Listen };

export const HAS_STOPPED = 'the emulator has stopped; start another';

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
      closed: () => (this.pty = modem.serial.host = undefined),
    };
    this.settled = this.settled.then(async () => {
      const pty = (this.pty ??= await createPty(this.link, listener));
      let room = true;
      listener.drain = () => (room = true);
      // With no program reading, the bytes are lost, as on a real port.
      modem.serial.host = {
        write: (bytes) => (room &&= pty.write(bytes)),
        ready: () => pty.pause(false),
      };
    });
  }

  unplug(): void {
    const remove = () => {
      const { pty } = this;
      this.pty = this.emulator.modem.serial.host = undefined;
      return new Promise<void>((resolve) => (pty ? pty.close(resolve) : resolve()));
    };
    this.emulator.modem.serial.host = undefined;
    // A pseudo-terminal that is still being made must go too.
    this.settled = this.settled.then(remove, remove);
  }
}

export const playStep = (emulator: Emulator, step: Step): Promise<void> =>
  new Promise((resolve, reject) =>
    emulator.play(step, (failure) =>
      failure ? reject(new Failure(failure, { code: 'step-failed' })) : resolve(),
    ),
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

  let stopped = false;
  return {
    /** Plays up to any `quit`. A step that is under way at the stop never ends. */
    async play(steps: Iterable<Step>): Promise<void> {
      for (const step of steps) {
        if (stopped) throw new Failure(HAS_STOPPED, { code: 'stopped' });
        if (step.verb === 'quit') return;
        await playStep(emulator, step);
        await cable.settled;
      }
    },
    async stop(): Promise<void> {
      stopped = true;
      emulator.stop();
      cable.unplug();
      await cable.settled;
    },
  };
}

/** Time for the host to read the last result, before the pseudo-terminal goes. */
export const linger = (): Promise<void> => sleep(500);

/** Refuses a scenario with no step, which would pass whatever the host did. */
export function readScenario(lines: Iterable<string>): Step[] {
  const steps = parseScenario(lines);
  if (steps.length > 0) return steps;
  throw new UsageError('the scenario has no steps; write one a line, such as "call"');
}
