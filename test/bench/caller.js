// Compares a caller's throughput and latency through holdline with pppd running directly on the
// same kind of modem. All calls of a comparison run in one guest.
import { measureCalls } from '../guest/play.js';
import { buildRelease } from '../support/release.js';
import { atLeast, atMost, show } from './verdicts.js';

const SUBJECTS = ['port', 'xl2tpd', 'serve'];

/** Each kind of limit compares a measurement with the reference subject's from the same run. */
const share = (limit) => (label, own, other) => atLeast(`${label}, ratio`, own / other, limit);
const times = (limit) => (label, own, other) => atMost(`${label}, ratio`, own / other, limit);
const behind = (limit) => (label, own, other) => atMost(`${label}, s behind`, own - other, limit);
/**
 * Limits a delay to a multiple of the idle line's round-trip time. Six round trips are about 1 s.
 */
const idlePings =
  (limit) =>
  (label, own, _, { idlePing }) =>
    times(limit)(`${label} relative to idle ping`, own, idlePing);

/**
 * Makes a call for each subject, workload and caller, on a modem that does not report holds.
 * `limits` maps each workload to its measurements and their limits. The reference is the first
 * subject by default.
 */
async function compare(subjects, callers, limits, yardstick = subjects[0]) {
  const name = (subject, workload, caller) => `${subject}/conexant/${workload}/${caller}`;
  const cases = callers.flatMap((caller) => Object.keys(limits).map((work) => [work, caller]));
  const names = cases.flatMap((each) => subjects.map((subject) => name(subject, ...each)));
  const calls = await measureCalls(names);
  for (const [call, { error }] of Object.entries(calls)) {
    if (error) throw new Error(`${call}: ${error}`);
  }
  const judged = subjects.filter((subject) => subject !== 'port' && subject !== yardstick);
  const rows = cases.flatMap(([workload, caller]) =>
    Object.entries(limits[workload]).map(([figure, judge]) => {
      const of = (subject) => calls[name(subject, workload, caller)][figure];
      for (const subject of judged) {
        judge?.(
          `${caller}, ${workload}, ${figure}, ${subject}`,
          of(subject),
          of(yardstick),
          calls[name(yardstick, workload, caller)],
        );
      }
      return { caller, workload, figure, ...Object.fromEntries(subjects.map((s) => [s, of(s)])) };
    }),
  );
  show(rows);
}

export const CALLER_PARTS = {
  caller: () =>
    compare(SUBJECTS, ['old', 'old576', 'linux'], {
      browse: {
        random: share(0.9),
        text: share(0.9),
        page: times(1.1),
        file: times(1.15),
        idlePing: undefined,
        ping: idlePings(6),
        worstPing: undefined,
        keystroke: idlePings(6),
        bigPings: (label, own) => atLeast(`${label}, share`, own, 1),
      },
    }),

  holds: () =>
    compare(SUBJECTS, ['old', 'linux'], {
      chat: { chatCatchUp: behind(2) },
      download: { next32kB: behind(3) },
    }),

  mixes: () =>
    compare([...SUBJECTS, 'lns'], ['old', 'linux'], {
      both: { chatCatchUp: behind(2), next32kB: behind(3) },
    }),

  retrains: () =>
    compare(['port', 'xl2tpd'], ['old', 'linux'], {
      retrain: { random: share(0.9), ping: undefined },
      faster: { random: share(0.9) },
    }),

  /**
   * The bridge cannot classify CCP frames. They must be as fast as in the single-queue baseline.
   */
  ccp() {
    buildRelease();
    const limits = {
      speed: { text: share(0.9), random: share(0.9), ping: undefined },
      both: { chatCatchUp: undefined, next32kB: undefined },
    };
    return compare(['port', 'release', 'xl2tpd'], ['oldccp', 'ccp'], limits, 'release');
  },
};
