// npm run bench [-- PART], where `load` also takes LINES and PIECE.
// docs/performance.md has the parts and the method.
import { cpus } from 'node:os';
import { buildRelease, RELEASE, RELEASED_HOLDLINE } from '../support/release.js';
import { percentile } from '../support/system.js';
import { CALLER_PARTS } from './caller.js';
import { measureFloods } from './floods.js';
import { measureHops } from './hop.js';
import { measureLoad, measureOverload, WHOLE_FRAMES as WHOLE } from './load.js';
import { atLeast, atMost, show, showVerdicts } from './verdicts.js';
import { measureWeb } from './web.js';

const COST_ROUNDS = 5;

async function hop() {
  buildRelease();
  const hops = await measureHops();
  show(Object.entries(hops).map(([name, micros]) => ({ 'microseconds for': name, ...micros })));
  const ratio = (name, other) => hops[name].median / hops[other].median;
  atMost(`hop, times ${RELEASE}'s`, ratio('holdline', RELEASE), 1.1);
  atMost(`hop by 64, times ${RELEASE}'s`, ratio('holdline by 64', `${RELEASE} by 64`), 1.1);
  atMost('hold, times the hop', ratio('hold', 'holdline'), 2);
}

async function load(lines, piece = WHOLE) {
  const cases = lines
    ? [[Number(lines), Number(piece)]]
    : [WHOLE, 64].flatMap((size) => [24, 240, 672].map((count) => [count, size]));
  const results = [];
  for (const [count, size] of cases) results.push(await measureLoad(count, size));
  show(results);
  for (const result of results) {
    const label = `${result.lines} lines${result.piece === WHOLE ? '' : ` by ${result.piece}`}`;
    // Frames that the bridge shed are counted apart. What an overloaded generator loses is its own.
    if (result.overloaded.includes('generator')) {
      console.log(`${label}: too much for the generator`);
    } else atMost(`${label}, frames and holds lost`, Math.abs(result.lost), 0);
    const small = results.find((other) => other.lines === 24 && other.piece === result.piece);
    if (result.lines !== 240 || !small) continue;
    const growth = Math.max(result.cpuPercent / small.cpuPercent, result.peakMiB / small.peakMiB);
    atMost(`${label}, growth from 24`, growth, 10);
  }
}

/** 240 lines on this build and on the release, by turns, as the machine's speed drifts. */
async function cost() {
  buildRelease();
  const [own, released] = [[], []];
  for (let round = 0; round < COST_ROUNDS; round++) {
    own.push({ build: 'this', ...(await measureLoad(240, WHOLE)) });
    released.push({ build: RELEASE, ...(await measureLoad(240, WHOLE, RELEASED_HOLDLINE)) });
  }
  show([...own, ...released]);
  const median = (runs, figure) =>
    percentile(
      runs.map((run) => run[figure]),
      0.5,
    );
  const ratio = (figure) => median(own, figure) / median(released, figure);
  atMost(`240 lines, CPU, times ${RELEASE}'s`, ratio('cpuPercent'), 1.1);
  atMost(`240 lines, memory, times ${RELEASE}'s`, ratio('peakMiB'), 1.2);
}

async function overload() {
  buildRelease();
  const [result, released] = [await measureOverload(), await measureOverload(RELEASED_HOLDLINE)];
  show([
    { build: 'this', ...result },
    { build: RELEASE, ...released },
  ]);
  atLeast('overload, times the best that was offered', result.offered / result.best, 1.9);
  atLeast('overload, share of the best carried', result.carried / result.best, 0.8);
  atMost(
    `overload, time to report a hold, times ${RELEASE}'s`,
    result.holdP99Ms / released.holdP99Ms,
    2,
  );
  atMost('overload, calls and tunnels lost', result.callsAndTunnelsLost, 0);
  atLeast('overload, warned of it', Number(result.warned), 1);
}

async function floods() {
  const results = await measureFloods();
  show(results);
  const growth = results.map(({ endMiB, midwayMiB }) => endMiB / midwayMiB);
  atMost('memory at the end of a flood, times that halfway', Math.max(...growth), 1.1);
}

async function web() {
  const { phases, answers } = await measureWeb();
  for (const [phase, { page, none }] of Object.entries(phases)) {
    show([
      { [phase]: 'with the page', ...page },
      { [phase]: 'without', ...none },
    ]);
    // A reader that stalls the bridge now and then leaves the median as it was.
    const figure = phase === 'unread' ? 'median' : 'p99';
    atMost(`hop's ${figure}, page ${phase}, times none`, page[figure] / none[figure], 1.5);
  }
  atLeast('answers that the flood got', answers, 1000);
  const growth = phases['flooded still'].page.peakMiB / phases.flooded.page.peakMiB;
  atMost("memory at the end of the page's flood, times that halfway", growth, 1.1);
}

const PARTS = { ...CALLER_PARTS, hop, load, cost, overload, floods, web };
const [only, ...args] = process.argv.slice(2);
if (only && !PARTS[only]) {
  console.error(`there is no part ${only}; choose from: ${Object.keys(PARTS).join(', ')}`);
  process.exit(2);
}
console.log(`${cpus().length} x ${cpus()[0].model}, Node ${process.version}`);
for (const name of only ? [only] : Object.keys(PARTS)) await PARTS[name](...args);
process.exit(showVerdicts() ? 0 : 1);
