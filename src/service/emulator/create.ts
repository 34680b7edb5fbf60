import { randomBytes } from 'node:crypto';
import { Emulator, type EmulatorEvent } from '../../emulator/emulator.js';
import { PERSONALITIES } from '../../emulator/personalities.js';
import type { Quirk } from '../../emulator/quirks.js';
import { spawnStream } from '../../io/child.js';
import { systemClock } from '../../io/system.js';
import type { EMULATOR_OPTIONS } from '../../settings/emulator-options.js';
import type { Values } from '../../settings/option.js';

export type Listen = (event: EmulatorEvent) => void;

/** An emulator on the real clock, with no cable yet. */
export function createEmulator(values: Values<typeof EMULATOR_OPTIONS>, onEvent: Listen): Emulator {
  const { exec: words } = values;
  const onStderr = (text: string) => onEvent({ event: 'caller', text });
  return new Emulator(systemClock, {
    personality: PERSONALITIES[values.personality],
    quirks: new Set(values.quirk as Quirk[]),
    lineKind: values.line,
    speed: values.speed,
    protocol: values.protocol,
    delayMs: values.delay,
    portSpeed: values.portSpeed,
    bufferBytes: values.buffer,
    trainingMs: values.training,
    random: randomBytes,
    startCaller: words && ((listener) => spawnStream({ words, onStderr }, listener)),
    onEvent,
  });
}
