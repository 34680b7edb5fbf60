// npm run bench [-- caller | mixes | hop | load [LINES [PIECE]] | overload | floods]
// docs/performance.md has the method.
import { cpus } from 'node:os';
import { measureCaller, measureMixes } from './caller.js';
import { measureFloods } from './floods.js';
import { measureHops } from './hop.js';
import { measureLoad, measureOverload, WHOLE_FRAMES as WHOLE } from './load.js';

const [only, lines, piece] = process.argv.slice(2);
const verdicts = [];
const judge = (measure, value, limit) =>
  verdicts.push({ measure, value, limit: `at most ${limit}`, met: value <= limit });
const judgeAtLeast = (measure, value, limit) =>
  verdicts.push({ measure, value, limit: `at least ${limit}`, met: value >= limit });
const rounded = (row) =>
  Object.fromEntries(
    Object.entries(row).map(([key, value]) => [
      key,
      typeof value === 'number' ? Number(value.toFixed(2)) : value,
    ]),
  );

console.log(`${cpus().length} x ${cpus()[0].model}, Node ${process.version}`);

if (!only || only === 'caller') {
  const { rows, find } = await measureCaller();
  console.table(rows.map(rounded));
  const behind = ({ pppd, holdline }) => holdline - pppd;
  const share = ({ pppd, holdline }) => holdline / pppd;
  judge('chat after a hold, s behind pppd', behind(find('chat', 'chatCatchUp')), 2);
  judge('download after a hold, s behind pppd', behind(find('download', 'next32kB')), 3);
  judgeAtLeast('text, share of pppd', share(find('speed', 'text')), 0.9);
  for (const workload of ['speed', 'retrain', 'faster']) {
    judgeAtLeast(`random bytes (${workload}), share of pppd`, share(find(workload, 'random')), 0.9);
  }
  judge('ping during a download, s', find('speed', 'ping').holdline, 2.5);
}

if (!only || only === 'mixes') console.table((await measureMixes()).map(rounded));

if (!only || only === 'hop') {
  const hops = await measureHops();
  console.table(
    Object.entries(hops).map(([name, micros]) => rounded({ 'microseconds for': name, ...micros })),
  );
  judge('hop, times xl2tpd', hops.holdline.median / hops.xl2tpd.median, 1.5);
  judge(
    'hop by 64, times xl2tpd',
    hops['holdline by 64'].median / hops['xl2tpd by 64'].median,
    1.5,
  );
  judge('hold, times the hop', hops.hold.median / hops.holdline.median, 2);
}

if (!only || only === 'load') {
  const cases = lines
    ? [[Number(lines), Number(piece ?? WHOLE)]]
    : [WHOLE, 64].flatMap((size) => [24, 240, 672].map((count) => [count, size]));
  const results = [];
  for (const [count, size] of cases) results.push(await measureLoad(count, size));
  console.table(results.map(rounded));
  // Frames that the bridge shed are counted apart. What an overloaded generator loses is its own.
  for (const { lines: count, piece: size, lost, overloaded } of results) {
    const label = `${count} lines${size === WHOLE ? '' : ` by ${size}`}`;
    if (overloaded.includes('generator')) console.log(`${label}: too much for the generator`);
    else judge(`${label}, frames and holds lost`, Math.abs(lost), 0);
  }
  for (const large of results.filter((result) => result.lines === 240)) {
    const small = results.find((result) => result.lines === 24 && result.piece === large.piece);
    const label = large.piece === WHOLE ? '240 lines' : `240 lines by ${large.piece}`;
    judge(`${label}, frames shed`, large.shed, 0);
    judge(`${label}, % of a core`, large.cpuPercent, 30);
    judge(`${label}, MiB`, large.peakMiB, 150);
    if (small) {
      judge(
        `${label}, growth from 24`,
        Math.max(large.cpuPercent / small.cpuPercent, large.peakMiB / small.peakMiB),
        10,
      );
    }
  }
}

if (!only || only === 'overload') {
  const overload = await measureOverload();
  console.table([rounded(overload)]);
  judgeAtLeast('overload, times the best that was offered', overload.offered / overload.best, 1.9);
  judgeAtLeast('overload, share of the best carried', overload.carried / overload.best, 0.8);
  judge('overload, ms to report a hold', overload.holdP99Ms, 1000);
  judge('overload, calls and tunnels lost', overload.callsAndTunnelsLost, 0);
  judgeAtLeast('overload, warned of it', Number(overload.warned), 1);
}

if (!only || only === 'floods') {
  const floods = await measureFloods();
  console.table(floods.map(rounded));
  judge(
    'growth in the second half of a flood, MiB',
    Math.max(...floods.map(({ endMiB, midwayMiB }) => endMiB - midwayMiB)),
    10,
  );
}

if (verdicts.length > 0) console.table(verdicts.map(rounded));
process.exit(verdicts.every(({ met }) => met) ? 0 : 1);
