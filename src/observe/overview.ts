/** Builds the status page's state: the current status, plus recent calls, warnings and traffic. */
import { Timer, type Clock } from '../core/clock.js';
import type { HoldlineEvent, LoggedCall } from '../core/events.js';
import type { CallStatus, LineStatus, Problem, ServiceStatus } from '../core/status.js';
import { describeEnd, describeQuality, describeSpeed } from './call-text.js';
import { computeVerdict, type Verdict, type VerdictInputs } from './verdict.js';

const SAMPLE_MS = 2000;
const SAMPLES = 90;
const WINDOW_MS = SAMPLES * SAMPLE_MS;
export const MAX_CALLS = 20;
const MAX_WARNINGS = 10;
/**
 * These limit the size of the state. An LNS can be configured for more sessions than a page can
 * usefully show, and a peer can report any number of holds.
 */
const MAX_LINES = 1024;
const MAX_HOLDS = 20;

export interface Plot {
  /** Bytes per second, oldest sample first. */
  up: number[];
  down: number[];
  /** The start and end of each hold, in seconds before now. */
  holds: [from: number, to: number][];
}

export type ShownLine = LineStatus & { plot?: Plot };
export type PastCall = Omit<LoggedCall, 'holds'> & {
  /** The speeds, the quality figures and the end of the call, in words. */
  text: { speed: string | undefined; quality: string; end: string };
};
export type PastWarning = Extract<HoldlineEvent, { event: 'warning' }>;

export interface PageState extends ServiceStatus {
  verdict: Verdict;
  lines: ShownLine[];
  linesLeftOut: number;
  /** `calls` and `warnings` are ordered newest first. */
  calls: PastCall[];
  warnings: PastWarning[];
  plotting: { samples: number; seconds: number };
}

interface TrafficHistory extends Plot {
  last: { at: number; bytesUp: number; bytesDown: number };
}

interface OverviewSource {
  status(): ServiceStatus;
  fullReason(): VerdictInputs['fullReason'];
  routesByLine(): VerdictInputs['routesByLine'];
}

function append<T>(list: T[], item: T, maxLength: number): void {
  if (list.push(item) > maxLength) list.shift();
}

type Message = Pick<Problem, 'line' | 'message'>;

const isSameMessage = (a: Message, b: Message): boolean =>
  a.line === b.line && a.message === b.message;

export class Overview {
  /** Keyed by line name. Unlike in a `Plot`, hold times are `clock.now()` values. */
  private readonly histories = new Map<string | null, TrafficHistory>();
  private readonly calls: PastCall[] = [];
  private warnings: PastWarning[] = [];
  private readonly sampler: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly source: OverviewSource,
  ) {
    this.sampler = new Timer(clock, () => this.sample());
  }

  stop(): void {
    this.sampler.stop();
  }

  /** Adds a call that has ended, such as one from the call log. Add the oldest first. */
  addCall(call: LoggedCall): void {
    const quality = describeQuality(call).join(', ');
    const text = { speed: describeSpeed(call), quality, end: describeEnd(call) };
    append(this.calls, { ...call, holds: undefined, text } as PastCall, MAX_CALLS);
  }

  onEvent(event: HoldlineEvent): void {
    const now = this.clock.now();
    switch (event.event) {
      case 'connect':
        this.histories.set(event.line, {
          up: [],
          down: [],
          holds: [],
          last: { at: now, bytesUp: 0, bytesDown: 0 },
        });
        if (!this.sampler.running) this.sampler.start(SAMPLE_MS);
        return;
      case 'resume':
        return append(
          this.histories.get(event.line)?.holds ?? [],
          [now - event.heldSeconds * 1000, now],
          MAX_HOLDS,
        );
      case 'hangup':
        return void this.histories.delete(event.line);
      case 'call-record':
        return this.addCall(event);
      case 'warning':
        this.warnings = this.warnings.filter((earlier) => !isSameMessage(earlier, event));
        return append(this.warnings, event, MAX_WARNINGS);
      default:
    }
  }

  state(): PageState {
    const { source } = this;
    const status = source.status();
    const isProblem = (warning: Message) =>
      status.problems.some((problem) => isSameMessage(problem, warning));
    return {
      ...status,
      verdict: computeVerdict(status, {
        fullReason: source.fullReason(),
        routesByLine: source.routesByLine(),
      }),
      lines: status.lines.slice(0, MAX_LINES).map((line) => {
        const history = this.histories.get(line.line);
        return history && line.call ? { ...line, plot: this.plot(history, line.call) } : line;
      }),
      linesLeftOut: Math.max(0, status.lines.length - MAX_LINES),
      calls: this.calls.toReversed(),
      warnings: this.warnings.filter((warning) => !isProblem(warning)).reverse(),
      plotting: { samples: SAMPLES, seconds: WINDOW_MS / 1000 },
    };
  }

  private plot({ up, down, holds }: TrafficHistory, { hold }: CallStatus): Plot {
    const now = this.clock.now();
    const secondsAgo = (time: number) => Math.round(Math.min(now - time, WINDOW_MS) / 100) / 10;
    const all = hold ? [...holds, [now - hold.seconds * 1000, now] as const] : holds;
    const recent = all.filter(([, to]) => now - to < WINDOW_MS);
    return { up, down, holds: recent.map(([from, to]) => [secondsAgo(from), secondsAgo(to)]) };
  }

  private sample(): void {
    const at = this.clock.now();
    for (const { line, call } of this.source.status().lines) {
      const history = this.histories.get(line);
      if (!history || !call) continue;
      const { last } = history;
      // Divide by at least a full interval. A call's first interval can be very short, and a single
      // frame in it would show as a spike.
      const seconds = Math.max(at - last.at, SAMPLE_MS) / 1000;
      append(history.up, Math.round((call.bytesUp - last.bytesUp) / seconds), SAMPLES);
      append(history.down, Math.round((call.bytesDown - last.bytesDown) / seconds), SAMPLES);
      history.last = { at, bytesUp: call.bytesUp, bytesDown: call.bytesDown };
    }
    if (this.histories.size > 0) this.sampler.start(SAMPLE_MS);
  }
}
