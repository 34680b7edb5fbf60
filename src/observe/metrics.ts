/** Prometheus metrics. The names are public. No label contains text from a caller or a peer. */
import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { Counters } from '../core/context.js';
import { END_REASONS, type HoldlineEvent } from '../core/events.js';
import { LINE_STATES, type ServiceStatus } from '../core/status.js';

/** The V.92 hold timeouts in seconds, plus two shorter buckets. */
const HOLD_BUCKETS = [1, 5, 10, 20, 30, 40, 60, 120, 180, 240, 360, 480, 720, 960];

type Samples = () => Record<string, number> | number;

export class Metrics {
  readonly registry = new Registry();
  private readonly calls: Counter;
  private readonly holds: Counter;
  private readonly reports: Counter;
  private readonly holdSeconds: Histogram;

  constructor(counters: Counters, status: () => ServiceStatus) {
    const named = (name: string, help: string, label?: string) => ({
      name: `holdline_${name}`,
      help,
      labelNames: label ? [label] : [],
      registers: [this.registry],
    });
    // Registers a metric whose value is read at scrape time, such as a counter of the data path.
    const sampled = (
      Type: typeof Counter | typeof Gauge,
      config: ReturnType<typeof named>,
      samples: Samples,
    ) => {
      const metric: Counter | Gauge = new Type({
        ...config,
        collect: () => {
          const values = samples();
          metric.reset();
          if (typeof values === 'number') return metric.inc(values);
          for (const [label, value] of Object.entries(values)) metric.labels(label).inc(value);
        },
      });
    };
    const linesByState = () => {
      const { lines } = status();
      const count = (wanted: string) => lines.filter(({ state }) => state === wanted).length;
      return Object.fromEntries(LINE_STATES.map((state) => [state, count(state)]));
    };

    this.calls = new Counter(named('calls_total', 'Calls that have ended', 'outcome'));
    for (const reason of Object.keys(END_REASONS)) this.calls.labels(reason).inc(0);
    this.holds = new Counter(named('holds_total', 'Holds that have begun'));
    this.reports = new Counter(named('mdmst_total', 'Modem-Status messages for the LNS'));
    this.holdSeconds = new Histogram({
      ...named('hold_duration_seconds', 'Holds that have ended'),
      buckets: HOLD_BUCKETS,
    });
    sampled(Gauge, named('lines', 'Lines in each state', 'state'), linesByState);
    sampled(
      Gauge,
      named('tunnels_up', 'Peers with a tunnel up'),
      () =>
        new Set(status().tunnels.flatMap(({ state, peer }) => (state === 'up' ? peer : []))).size,
    );
    sampled(Gauge, named('draining', '1 while drained as a whole'), () =>
      Number(status().draining),
    );
    sampled(
      Gauge,
      named('lines_draining', 'Lines that take no new calls'),
      () => status().lines.filter(({ draining }) => draining).length,
    );
    sampled(
      Gauge,
      named('problems', 'Problems that the status lists, such as a full disk'),
      () => status().problems.length,
    );
    sampled(
      Counter,
      named('frames_total', 'PPP frames; up is from the caller', 'direction'),
      () => ({ up: counters.framesUp, down: counters.framesDown }),
    );
    sampled(Counter, named('bytes_total', 'Bytes of PPP frames', 'direction'), () => ({
      up: counters.bytesUp,
      down: counters.bytesDown,
    }));
    sampled(
      Counter,
      named('fcs_errors_total', 'Damaged frames from callers'),
      () => counters.fcsErrors,
    );
    sampled(
      Counter,
      named('drops_total', 'Frames and packets dropped', 'reason'),
      () => counters.drops,
    );
    sampled(
      Counter,
      named('retransmissions_total', 'Control messages sent again'),
      () => counters.retransmissions,
    );
  }

  note(event: HoldlineEvent): void {
    if (event.event === 'hold') this.holds.inc();
    if (event.event === 'mdmst') this.reports.inc();
    if (event.event === 'hangup') this.calls.labels(event.reason).inc();
    if (event.event === 'resume') this.holdSeconds.observe(event.heldSeconds);
    if (event.event === 'hangup' && event.heldSeconds !== null) {
      this.holdSeconds.observe(event.heldSeconds);
    }
  }
}
