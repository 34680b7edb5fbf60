/** Starts the modem emulator on the real clock, and plays scenarios on it. */
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Failure, UsageError } from '../../core/errors.js';
import { Emulator, type EmulatorEvent } from '../../emulator/emulator.js';
import { PERSONALITIES } from '../../emulator/personalities.js';
import type { Quirk } from '../../emulator/quirks.js';
import { parseScenario, type Step } from '../../emulator/scenario.js';
import { spawnStream } from '../../io/child.js';
import { systemClock } from '../../io/system.js';
import { readCredentials, type PasswordInput } from '../../settings/credentials.js';
import { EMULATOR_OPTIONS } from '../../settings/emulator-options.js';
import { withDefaults, type Inputs } from '../../settings/option.js';
import { PtyCable } from './pty-cable.js';

export type EmulatorOptions = Inputs<typeof EMULATOR_OPTIONS> &
  PasswordInput & {
    link: string;
    onEvent?: (event: EmulatorEvent) => void;
  };

export const EMULATOR_STOPPED_MESSAGE = 'the emulator has stopped; start another';

/**
 * Starts an emulator. With `pty: false`, the calling code must connect `modem` to a port itself.
 */
export async function startModem(options: EmulatorOptions, { pty = true } = {}) {
  const { onEvent = () => undefined, password, ...inputs } = options;
  const { link, callerLink, exec: argv, ...values } = withDefaults(EMULATOR_OPTIONS, inputs);
  if (link === undefined) {
    throw new UsageError('say where to make the pseudo-terminal, as in --link /tmp/modem');
  }
  if (callerLink !== undefined && argv) {
    throw new UsageError('--caller-link and --exec each supply the caller; give only one');
  }
  if (callerLink === undefined && (inputs.callerPersonality ?? inputs.callerQuirk) !== undefined) {
    throw new UsageError('there is no second modem; add --caller-link PATH');
  }
  const credentials = readCredentials(values, password);
  if (credentials && (argv ?? callerLink) !== undefined) {
    throw new UsageError('--user is for the built-in caller; give the login to your own program');
  }
  const calling = {
    personality: PERSONALITIES[values.callerPersonality],
    quirks: new Set(values.callerQuirk as Quirk[]),
  };
  const onStderr = (text: string) => onEvent({ event: 'caller', text });
  const emulator = new Emulator(systemClock, {
    ...values,
    personality: PERSONALITIES[values.personality],
    quirks: new Set(values.quirk as Quirk[]),
    lineKind: values.line,
    delayMs: values.delay,
    bufferBytes: values.buffer,
    trainingMs: values.training,
    random: randomBytes,
    credentials,
    startCaller: argv && ((listener) => spawnStream({ argv, onStderr }, listener)),
    calling: callerLink === undefined ? undefined : calling,
    onEvent,
  });
  const cable = (emulator.cable = pty ? new PtyCable(link, emulator.modem) : undefined);
  const { callingModem } = emulator;
  const callerCable = callingModem && callerLink && new PtyCable(callerLink, callingModem);
  const cables = [cable, callerCable].filter((each) => each instanceof PtyCable);
  let stopped = false;
  const stop = async () => {
    stopped = true;
    emulator.stop();
    for (const each of cables) each.unplug();
    await Promise.all(cables.map(({ settled }) => settled));
  };
  try {
    for (const each of cables) {
      each.plug();
      await each.settled;
    }
  } catch (error) {
    await stop();
    throw error;
  }

  return {
    modem: emulator.modem,
    /**
     * Plays the steps, up to any `quit`. If `stop` interrupts a step, the promise never settles.
     */
    async play(steps: Iterable<Step>): Promise<void> {
      for (const step of steps) {
        if (stopped) throw new Failure(EMULATOR_STOPPED_MESSAGE, { code: 'stopped' });
        if (step.verb === 'quit') return;
        const failure = await new Promise<string | undefined>((done) => emulator.play(step, done));
        if (failure) throw new Failure(failure, { code: 'step-failed' });
        await cable?.settled;
      }
    },
    stop,
  };
}

/** Gives the host time to read the last result code before the pseudo-terminal is removed. */
export const linger = (): Promise<void> => sleep(500);

/** Parses a scenario. An empty one is refused, because it would pass whatever the host did. */
export function readScenario(lines: Iterable<string>): Step[] {
  const steps = parseScenario(lines);
  if (steps.length > 0) return steps;
  throw new UsageError('the scenario has no steps; write one step per line, such as "call"');
}
