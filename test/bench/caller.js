// Compares a caller's throughput and latency through holdline with pppd running directly on the
// same kind of modem. All calls of a comparison run in one guest.
import { measureCalls } from '../guest/run-suite.js';
import { buildRelease } from '../support/release.js';
import { atLeast, atMost, printTable } from './limits.js';

const SUBJECTS = ['port', 'xl2tpd', 'serve'];

/** Each kind of limit compares a measurement with the reference subject's from the same run. */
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

/**
 * Makes a call for each subject, workload and caller, on a modem that does not report holds.
 * `limits` maps each workload to its measurements and their limits. The reference is the first
 * subject by default.
 */
async function compare(subjects, callers, limits, reference = subjects[0]) {
  const name = (subject, workload, caller) => `${subject}/conexant/${workload}/${caller}`;
  const cases = callers.flatMap((caller) => Object.keys(limits).map((work) => [work, caller]));
  const names = cases.flatMap((each) => subjects.map((subject) => name(subject, ...each)));
  // With two processors, the programs of one call delay those of the others less.
  const calls = await measureCalls(names, { cpus: 2 });
  for (const [call, { error }] of Object.entries(calls)) {
    if (error) throw new Error(`${call}: ${error}`);
  }
  const checkedSubjects = subjects.filter((subject) => subject !== 'port' && subject !== reference);
  const rows = cases.flatMap(([workload, caller]) =>
    Object.entries(limits[workload]).map(([figure, checkLimit]) => {
      const of = (subject) => calls[name(subject, workload, caller)][figure];
      for (const subject of checkedSubjects) {
        checkLimit?.(
          `${caller}, ${workload}, ${figure}, ${subject}`,
          of(subject),
          of(reference),
          calls[name(reference, workload, caller)],
        );
      }
      return { caller, workload, figure, ...Object.fromEntries(subjects.map((s) => [s, of(s)])) };
    }),
  );
  printTable(rows);
}

export const CALLER_PARTS = {
  caller: () =>
    compare(SUBJECTS, ['old', 'old576', 'linux'], {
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
    }),

  holds: () =>
    compare(SUBJECTS, ['old', 'linux'], {
      chat: { chatCatchUp: lagAtMost(2) },
      download: { next32kB: lagAtMost(3) },
    }),

  mixes: () =>
    compare([...SUBJECTS, 'lns'], ['old', 'linux'], {
      both: { chatCatchUp: lagAtMost(2), next32kB: lagAtMost(3) },
    }),

  retrains: () =>
    compare(['port', 'xl2tpd'], ['old', 'linux'], {
      retrain: { random: ratioAtLeast(0.9), ping: undefined },
      faster: { random: ratioAtLeast(0.9) },
    }),

  /**
   * The bridge cannot classify CCP frames. They must be as fast as in the single-queue baseline.
   */
  ccp() {
    buildRelease();
    const limits = {
      speed: { text: ratioAtLeast(0.9), random: ratioAtLeast(0.9), ping: undefined },
      both: { chatCatchUp: undefined, next32kB: undefined },
    };
    return compare(['port', 'release', 'xl2tpd'], ['oldccp', 'ccp'], limits, 'release');
  },
};
