// Compares a caller's throughput and latency through holdline with pppd running directly on the
// same kind of modem. All calls of a comparison run in one guest.
import { measureCalls } from '../guest/run-suite.js';
import { atLeast, atMost, printTable } from './limits.js';

const SUBJECTS = ['xl2tpd', 'serve'];

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** Each kind of limit compares a measurement with pppd's from the same run. */
const ratioAtLeast = (limit) => (label, own, other) =>
  atLeast(`${label}, ratio`, own / other, limit);
const ratioAtMost = (limit) => (label, own, other) => atMost(`${label}, ratio`, own / other, limit);
const lagAtMost = (limit) => (label, own, other) =>
  atMost(`${label}, s behind`, own - other, limit);
/**
 * Limits a delay to a multiple of the idle line's round-trip time. Six round trips are about 1 s.
 */
const idlePingRatioAtMost =
  (limit) =>
  (label, own, _, { idlePing }) =>
    ratioAtMost(limit)(`${label} relative to idle ping`, own, idlePing);

/** Limits a time that is already in seconds, whatever the reference took. */
const secondsAtMost = (limit) => (label, own) => atMost(`${label}, s`, own, limit);

/**
 * Makes a call for each subject, caller and workload of each comparison, all in one guest and on a
 * modem that does not report holds. `limits` maps each workload to its measurements and their
 * limits. The reference is `port`, which is pppd on the modem's port. With `repeats`, each figure is
 * the mean of that many calls.
 */
async function compare(...comparisons) {
  const cases = comparisons.flatMap(({ subjects, callers, limits, repeats = 1 }) =>
    callers.flatMap((caller) =>
      Object.entries(limits).map(([workload, figures]) => {
        const namesOf = (subject) =>
          Array.from(
            { length: repeats },
            (_, n) => `${subject}/conexant/${workload}/${caller}/${n}`,
          );
        return { subjects, caller, workload, figures, namesOf };
      }),
    ),
  );
  const names = new Set(
    cases.flatMap(({ subjects, namesOf }) => ['port', ...subjects].flatMap(namesOf)),
  );
  // With two processors, the programs of one call delay those of the others less.
  const calls = await measureCalls([...names], { cpus: 2 });
  for (const [call, { error }] of Object.entries(calls)) {
    if (error) throw new Error(`${call}: ${error}`);
  }
  const rows = cases.flatMap(({ subjects, caller, workload, figures, namesOf }) =>
    Object.entries(figures).map(([figure, checkLimit]) => {
      const of = (subject) => mean(namesOf(subject).map((name) => calls[name][figure]));
      for (const subject of subjects) {
        const label = `${caller}, ${workload}, ${figure}, ${subject}`;
        checkLimit?.(label, of(subject), of('port'), calls[namesOf('port')[0]]);
      }
      const columns = ['port', ...subjects].map((subject) => [subject, of(subject)]);
      return { caller, workload, figure, ...Object.fromEntries(columns) };
    }),
  );
  printTable(rows);
}

const LONG_DOWNLOAD = {
  longestGap: secondsAtMost(5),
  from10To40: ratioAtLeast(0.9),
  rate: ratioAtLeast(0.9),
  afterCancel: secondsAtMost(12),
};

export const CALLER_PARTS = {
  caller: () =>
    compare({
      subjects: SUBJECTS,
      callers: ['old', 'old576', 'linux'],
      limits: {
        browse: {
          random: ratioAtLeast(0.9),
          text: ratioAtLeast(0.9),
          page: ratioAtMost(1.1),
          file: ratioAtMost(1.15),
          idlePing: undefined,
          ping: idlePingRatioAtMost(6),
          worstPing: undefined,
          keystroke: idlePingRatioAtMost(6),
          bigPings: (label, own) => atLeast(`${label}, share`, own, 1),
        },
      },
    }),

  downloads: () =>
    compare(
      {
        subjects: SUBJECTS,
        callers: ['linux'],
        limits: { longText: LONG_DOWNLOAD, longRandom: LONG_DOWNLOAD },
      },
      {
        subjects: ['xl2tpd'],
        callers: ['far', 'fast'],
        limits: { longRandom: LONG_DOWNLOAD },
      },
      {
        subjects: ['xl2tpd'],
        callers: ['slow'],
        // The line alone needs 18 s for the 30 kB, and 0.9 s for each frame.
        limits: {
          longRandom: {
            ...LONG_DOWNLOAD,
            longestGap: secondsAtMost(10),
            afterCancel: ratioAtMost(1),
          },
        },
      },
    ),

  /** The caller's own queue makes these figures vary by a tenth from call to call. */
  uploads: () =>
    compare({
      subjects: ['xl2tpd'],
      callers: ['linux'],
      repeats: 4,
      limits: {
        upload: { up: ratioAtLeast(0.95) },
        duplex: { up: ratioAtLeast(0.95), down: ratioAtLeast(0.95) },
      },
    }),

  holds: () =>
    compare({
      subjects: SUBJECTS,
      callers: ['old', 'linux'],
      limits: {
        chat: { chatCatchUp: lagAtMost(2) },
        download: { next32kB: lagAtMost(3) },
      },
    }),

  mixes: () =>
    compare({
      subjects: [...SUBJECTS, 'lns'],
      callers: ['old', 'linux'],
      limits: {
        both: { chatCatchUp: lagAtMost(2), next32kB: lagAtMost(3) },
      },
    }),

  retrains: () =>
    compare({
      subjects: ['xl2tpd'],
      callers: ['old', 'linux'],
      limits: {
        retrain: { random: ratioAtLeast(0.9), ping: undefined },
        faster: { random: ratioAtLeast(0.9) },
      },
    }),

  /** `serve` pauses pppd, and must match it. Through a tunnel, compressed frames are dropped. */
  ccp() {
    const both = { chatCatchUp: lagAtMost(3), next32kB: lagAtMost(3) };
    const longText = (limit) => ({ rate: ratioAtLeast(limit), longestGap: undefined });
    const limits = (textLimit) => ({
      longText: longText(textLimit),
      pinged: { random: ratioAtLeast(0.9), ping: undefined },
      both,
    });
    return compare(
      { subjects: ['xl2tpd', 'serveccp'], callers: ['oldccp'], limits: limits(0.9) },
      { subjects: ['serveccp'], callers: ['ccp'], limits: limits(0.9) },
      { subjects: ['xl2tpd'], callers: ['ccp'], limits: limits(0.5) },
    );
  },
};
