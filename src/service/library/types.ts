/** What the library promises of its options and its services. docs/library.md has it in words. */
import type { EventSink, HoldlineEvent, ReloadReport } from '../../core/events.js';
import type { Address } from '../../core/network.js';
import type { ServiceStatus } from '../../core/status.js';
import type { EmulatorEvent } from '../../emulator/emulator.js';
import type { EMULATOR_OPTIONS } from '../../settings/emulator-options.js';
import type { LNS_OPTIONS } from '../../settings/lns-options.js';
import type { LnsInputs } from '../../settings/lns-settings.js';
import type { StrictInputs, Table } from '../../settings/option.js';
import type { RUN_OPTIONS } from '../../settings/run-options.js';
import type { RunInputs } from '../../settings/run-settings.js';
import type { EmulatorOptions } from '../emulator/start.js';
import type { Waitable } from './waiting.js';

/** The options of `holdline run` and `holdline lns`, in camel case. */
export type LacOptions = RunInputs & { onEvent?: EventSink };
export type LnsOptions = LnsInputs & { onEvent?: EventSink };

type Strict<Options, Rows extends Table> = Omit<Options, keyof Rows> & StrictInputs<Rows>;

/** These take only the words that are right, and so no `string` in their place. */
export type StrictLacOptions = Strict<LacOptions, typeof RUN_OPTIONS>;
export type StrictLnsOptions = Strict<LnsOptions, typeof LNS_OPTIONS>;
export type StrictEmulatorOptions = Strict<EmulatorOptions, typeof EMULATOR_OPTIONS> & {
  link: string;
};

interface Running extends Waitable<HoldlineEvent> {
  status(): ServiceStatus;
  /** Takes a line, a session or the name of a user. Throws if there is no such call. */
  hangup(line: string): void;
  /**
   * Takes no new calls, on one line of a bridge or at all. Resolves to true once the last has ended,
   * or to false if `undrain` came first.
   */
  drain(line?: string): Promise<boolean>;
  undrain(line?: string): void;
  /** Reads the config and the secrets again. If they are wrong it throws, and nothing changes. */
  reload(): ReloadReport;
  /** Opens the call log and the capture again, after they were rotated. */
  reopenLogs(): void;
  /** Ends each call and tunnel in good order, within five seconds, but for pppd's scripts. */
  stop(): Promise<void>;
}

export interface RunningLac extends Running {
  /** Answers now, on a line that does not ring. Throws if the line cannot. */
  answer(line: string): void;
  /** For equipment that reports holds some other way. These two throw if the line has no call. */
  hold(line: string, timeout?: string): void;
  resume(line: string): void;
}

export interface RunningLns extends Running {
  /** Where it listens. Useful after asking for port 0. */
  address: Address;
}

export interface RunningEmulator extends Waitable<EmulatorEvent> {
  /** Plays the steps of a scenario, one a line. Rejects at the first that fails. */
  play(scenario: string): Promise<void>;
  stop(): Promise<void>;
}
