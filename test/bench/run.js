// Runs the benchmark: npm run bench [-- PART]. The `load` part also takes LINES and PIECE.
// docs/performance.md describes the parts and the method.
import { cpus } from 'node:os';
import { buildRelease, RELEASE, RELEASED_HOLDLINE } from '../support/release.js';
import { percentile } from '../support/system.js';
import { CALLER_PARTS } from './caller.js';
import { measureCalls } from './calls.js';
import { measureFloods } from './floods.js';
import { measureHops } from './hop.js';
import { measureLoad, measureOverload, WHOLE_FRAMES as WHOLE } from './load.js';
import { atLeast, atMost, printTable, printChecks } from './limits.js';
import { measureWeb } from './web.js';

const COST_ROUNDS = 5;

async function hop() {
  buildRelease();
  const hops = await measureHops();
  printTable(
    Object.entries(hops).map(([name, micros]) => ({ 'microseconds for': name, ...micros })),
  );
  const ratio = (name, other) => hops[name].median / hops[other].median;
  atMost(`hop latency, ratio to ${RELEASE}`, ratio('holdline', RELEASE), 1.1);
  atMost(
    `hop latency in 64-byte pieces, ratio to ${RELEASE}`,
    ratio('holdline by 64', `${RELEASE} by 64`),
    1.1,
  );
  atMost('hold report latency, ratio to hop latency', ratio('hold', 'holdline'), 2);
}

async function load(lines, piece = WHOLE) {
  const cases = lines
    ? [[Number(lines), Number(piece)]]
    : [WHOLE, 64].flatMap((size) => [24, 240, 672].map((count) => [count, size]));
  const results = [];
  for (const [count, size] of cases) results.push(await measureLoad(count, size));
  printTable(results);
  for (const result of results) {
    const label = `${result.lines} lines${result.piece === WHOLE ? '' : ` in ${result.piece}-byte pieces`}`;
    // `lost` excludes frames that the bridge shed. Skip the check if the generator was overloaded,
    // because the generator may then have lost frames itself.
    if (result.overloaded.includes('generator')) {
      console.log(`${label}: the load generator could not keep up`);
    } else atMost(`${label}, frames and holds lost`, Math.abs(result.lost), 0);
    const small = results.find((other) => other.lines === 24 && other.piece === result.piece);
    if (result.lines !== 240 || !small) continue;
    const growth = Math.max(result.cpuPercent / small.cpuPercent, result.peakMiB / small.peakMiB);
    atMost(`${label}, CPU or memory, ratio to 24 lines`, growth, 10);
  }
}

/** Measures 240 lines on this build and the baseline alternately, as the machine's speed drifts. */
async function cost() {
  buildRelease();
  const [own, released] = [[], []];
  for (let round = 0; round < COST_ROUNDS; round++) {
    own.push({ build: 'this', ...(await measureLoad(240, WHOLE)) });
    released.push({ build: RELEASE, ...(await measureLoad(240, WHOLE, RELEASED_HOLDLINE)) });
  }
  printTable([...own, ...released]);
  const median = (runs, figure) =>
    percentile(
      runs.map((run) => run[figure]),
      0.5,
    );
  const ratio = (figure) => median(own, figure) / median(released, figure);
  atMost(`240 lines, CPU, ratio to ${RELEASE}`, ratio('cpuPercent'), 1.1);
  atMost(`240 lines, memory, ratio to ${RELEASE}`, ratio('peakMiB'), 1.2);
}

async function overload() {
  buildRelease();
  const [result, released] = [await measureOverload(), await measureOverload(RELEASED_HOLDLINE)];
  printTable([
    { build: 'this', ...result },
    { build: RELEASE, ...released },
  ]);
  atLeast('overload, offered load, ratio to best throughput', result.offered / result.best, 1.9);
  atLeast('overload, carried load, ratio to best throughput', result.carried / result.best, 0.8);
  atMost(
    `overload, time to report a hold, ratio to ${RELEASE}`,
    result.holdP99Ms / released.holdP99Ms,
    2,
  );
  atMost('overload, calls and tunnels lost', result.callsAndTunnelsLost, 0);
  atLeast('overload, warning emitted', Number(result.warned), 1);
}

async function floods() {
  const results = await measureFloods();
  printTable(results);
  const growth = results.map(({ endMiB, midwayMiB }) => endMiB / midwayMiB);
  atMost('memory at the end of a flood, ratio to halfway', Math.max(...growth), 1.1);
}

async function web() {
  const { phases, responses } = await measureWeb();
  for (const [phase, { page, none }] of Object.entries(phases)) {
    printTable([
      { [phase]: 'with the page', ...page },
      { [phase]: 'without', ...none },
    ]);
    // Under a flood, compare the 99th percentile, because occasional stalls do not move the median.
    const figure = phase === 'unread' ? 'median' : 'p99';
    atMost(
      `hop latency ${figure}, page ${phase}, ratio to no page`,
      page[figure] / none[figure],
      1.5,
    );
  }
  atLeast('responses during the page flood', responses, 1000);
  const growth = phases['flooded still'].page.peakMiB / phases.flooded.page.peakMiB;
  atMost('memory at the end of the page flood, ratio to halfway', growth, 1.1);
}

async function calls() {
  const { results, jq } = await measureCalls();
  printTable([...results, { flags: 'jq', ...jq }]);
  for (const long of results.filter(({ records }) => records === jq.lines)) {
    const short = results.find(({ flags }) => flags === long.flags);
    const label = `calls ${long.flags}`.trim();
    atMost(`${label}, memory for four times the records`, long.peakMiB / short.peakMiB, 1.2);
    atMost(`${label}, time, ratio to jq`, long.seconds / jq.seconds, 2);
  }
  atLeast('calls, checks made', results.filter(({ records }) => records === jq.lines).length, 3);
}

const PARTS = { ...CALLER_PARTS, hop, load, cost, overload, floods, web, calls };
const [only, ...args] = process.argv.slice(2);
if (only && !PARTS[only]) {
  console.error(`there is no part ${only}; choose from: ${Object.keys(PARTS).join(', ')}`);
  process.exit(2);
}
console.log(`${cpus().length} x ${cpus()[0].model}, Node ${process.version}`);
for (const name of only ? [only] : Object.keys(PARTS)) await PARTS[name](...args);
process.exit(printChecks() ? 0 : 1);
