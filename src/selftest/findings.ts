/** What a self-test has observed. The steps fill it in, and the verdict is derived from it. */
import type { Clock } from '../core/clock.js';
import type { HoldlineEvent } from '../core/events.js';
import type { Modem } from '../modem/command/setup.js';
import type { DataCheck } from './caller-ppp.js';
import type { HoldAnswer } from './hold-answer.js';
import type { LoggedLine } from './modem-log.js';

export type EventNamed<Name> = Extract<HoldlineEvent, { event: Name }> & { at: number };

/** The events of the bridge or of the LNS, each with its time on the test's clock. */
export class EventLog {
  private readonly events: (HoldlineEvent & { at: number })[] = [];

  constructor(private readonly clock: Clock) {}

  add(event: HoldlineEvent): void {
    this.events.push({ ...event, at: this.clock.now() });
  }

  all<Name extends HoldlineEvent['event']>(name: Name, from = -Infinity): EventNamed<Name>[] {
    return this.events.filter(
      ({ event, at }) => event === name && at >= from,
    ) as EventNamed<Name>[];
  }

  first<Name extends HoldlineEvent['event']>(name: Name, from?: number) {
    return this.all(name, from).at(0);
  }
}

/** A field is undefined if the test did not get as far as the step that sets it. */
export interface Findings {
  bridge: EventLog;
  lns: EventLog;
  caller?: Modem | undefined;
  /** Whether the calling modem parses extended commands. Any other would misread `+PMHR`. */
  callerCanAsk?: boolean;
  /** Why a modem or its port cannot be used. */
  modemProblem?: string;
  dial?: { at: number; result?: LoggedLine | undefined };
  dataBefore?: DataCheck;
  escaped?: boolean;
  request?: { at: number; answer: HoldAnswer };
  /** False if the calling modem answered ATO with ERROR. */
  acceptedReturn?: boolean;
  dataAfter?: DataCheck;
  /** The first sign that the call has ended, if it did so before the test hung up. */
  callEnd?: string | undefined;
  /** Why the steps were cut short, if they were. */
  stoppedBy?: 'user' | 'time-limit';
  /** When the steps ended, and the hang-up began. */
  endedAt?: number;
}

/** Returns the LNS's events for the requested hold, as far as there are any. */
export function holdAtLns({ lns, request }: Findings) {
  const hold = request && lns.first('hold', request.at);
  return { hold, resume: hold && lns.first('resume', hold.at) };
}
