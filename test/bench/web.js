// Measures how readers of the status page affect a call's latency. The reference is a bridge
// without the page, which shares the machine with the same readers.
import { fileURLToPath } from 'node:url';
import { HOLDLINE } from '../support/program.js';
import { peakMiB } from '../support/system.js';
import { measureInterleaved, timeFrame } from './hop.js';
import { launch, startHoldline } from './subjects.js';

const LINES = 240;
const ROUNDS = 20;
const LONGEST_FLOOD_SECONDS = 300;
const READERS = fileURLToPath(new URL('readers.js', import.meta.url));

export async function measureWeb() {
  const subjects = {
    page: await startHoldline(LINES, HOLDLINE, '--web', '0'),
    none: await startHoldline(LINES),
  };
  const trials = Object.entries(subjects).map(([name, subject]) => ({
    name,
    subject,
    take: () => timeFrame(subject),
  }));
  const measure = async () => {
    const hops = await measureInterleaved(trials, ROUNDS);
    for (const name in hops) hops[name].peakMiB = peakMiB(subjects[name].program.child.pid);
    return hops;
  };

  const unread = await measure();
  const { address } = subjects.page.program
    .named('listening')
    .find(({ service }) => service === 'web');
  const readers = launch(process.execPath, [READERS, address.split(':')[1], LONGEST_FLOOD_SECONDS]);
  const phases = { unread, flooded: await measure(), 'flooded still': await measure() };
  await readers.stop();
  await Promise.all(Object.values(subjects).map((subject) => subject.stop()));
  return { phases, responses: Number(readers.stdout) };
}
