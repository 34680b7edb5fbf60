// What a caller gets from holdline, beside pppd straight on the same kind of modem, in one guest.
import { measureCalls } from '../caller/measure.js';

/** A modem that does not report holds, as on the usual USB stick. */
const name = (subject, workload) => `${subject}/conexant/${workload}`;

/** The label, the workload and its figure. */
const ROWS = [
  ['after a 70 s hold, a chat catches up in, s', 'chat', 'chatCatchUp'],
  ['after that hold, 32 kB of a download take, s', 'download', 'next32kB'],
  ['download of text, bytes a second', 'speed', 'text'],
  ['download of random bytes, bytes a second', 'speed', 'random'],
  ['ping during that download, median, s', 'speed', 'ping'],
  ['ping during that download, worst, s', 'speed', 'worstPing'],
  ['random bytes after a retrain to half speed', 'retrain', 'random'],
  ['ping during that download, median, s', 'retrain', 'ping'],
  ['random bytes, twice as fast as CONNECT said', 'faster', 'random'],
];

async function measure(names) {
  const calls = await measureCalls('bench', names);
  for (const [call, { error }] of Object.entries(calls)) {
    if (error) throw new Error(`${call}: ${error}`);
  }
  return calls;
}

/** Returns a row for each figure, and a way to find one. */
export async function measureCaller() {
  const workloads = [...new Set(ROWS.map(([, workload]) => workload))];
  const calls = await measure(
    workloads.flatMap((workload) => [name('port', workload), name('xl2tpd', workload)]),
  );
  const find = (workload, figure) => ({
    pppd: calls[name('port', workload)][figure],
    holdline: calls[name('xl2tpd', workload)][figure],
  });
  return { find, rows: ROWS.map(([label, ...where]) => ({ measure: label, ...find(...where) })) };
}

/** A chat and a download at once across a hold, with each LNS and each kind of PPP compression. */
export async function measureMixes() {
  const names = ['none', 'vj', 'ccp'].flatMap((compression) =>
    ['port', 'xl2tpd', 'holdline'].map((subject) => name(subject, `both/${compression}`)),
  );
  return Object.entries(await measure(names)).map(([call, { chatCatchUp, next32kB }]) => {
    const [subject, , , compression] = call.split('/');
    return { compression, subject, chatCatchUp, next32kB };
  });
}
