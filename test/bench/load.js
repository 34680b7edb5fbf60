// Measures a bridge with many lines at full rate in both directions, with periodic holds.
import { execFileSync } from 'node:child_process';
import { peakMiB } from '../support/system.js';
import { Generator } from './generator.js';
import { launch, startHoldline } from './subjects.js';

export const WHOLE_FRAMES = 1024;
const STEP_MS = 3000;
const MEASURE_MS = 20_000;
const SETTLED_MS = 15_000;
/**
 * The number of busy loops that share the bridge's core. They slow the bridge enough that one
 * generator can offer twice what it carries.
 */
const BUSY_LOOPS = 4;

export async function measureLoad(lines, piece, script) {
  const subject = await startHoldline(lines, script);
  const generator = new Generator(subject, piece);
  await generator.warmUp();
  const { cpuPercent, holdP99Ms, bridgeOverflows, generatorKeptUp } =
    await generator.drive(MEASURE_MS);
  const missing = await generator.finish();
  const metrics = await fetch(`http://${subject.program.named('listening')[0].address}/metrics`);
  const text = await metrics.text();
  const drops = (reason) => Number(new RegExp(`reason="${reason}"} (\\d+)`).exec(text)[1]);
  // An overloaded bridge reads a line's frames in bursts, which can also overflow the line's queue.
  const shed = drops('overload') > 0 ? drops('overload') + drops('queue-full') + drops('held') : 0;
  const overloaded = Object.entries({ bridge: shed > 0, generator: !generatorKeptUp });
  const result = {
    lines,
    piece,
    readySeconds: subject.readySeconds,
    shed,
    lost: missing - shed,
    cpuPercent,
    peakMiB: peakMiB(subject.program.child.pid),
    holdP99Ms,
    bridgeOverflows,
    overloaded: overloaded.flatMap(([who, was]) => (was ? who : [])).join(' and '),
  };
  await subject.stop();
  return result;
}

const pin = (pid, cpus) => execFileSync('taskset', ['--all-tasks', '-pc', cpus, String(pid)]);

/**
 * Raises the load on a CPU-starved bridge until throughput stops rising, then offers twice that.
 */
export async function measureOverload(script) {
  const subject = await startHoldline(672, script);
  const generator = new Generator(subject, WHOLE_FRAMES);
  await generator.warmUp();
  const [allCpus] = /\S+$/m.exec(execFileSync('taskset', ['-pc', String(process.pid)]).toString());
  const busyLoops = Array.from({ length: BUSY_LOOPS }, () =>
    launch('sh', ['-c', 'while :; do :; done']),
  );
  pin(process.pid, '0');
  for (const { child } of [subject.program, ...busyLoops]) pin(child.pid, '1');

  const settled = async (share) => {
    await generator.drive(STEP_MS, share);
    return { share, ...(await generator.drive(SETTLED_MS, share)) };
  };
  const shareFor = ({ share, offered }, rate) => (share * rate) / offered;
  let step = { share: 0.2, carried: 1, offered: 1 };
  while (step.share < 1.5 && step.carried > 0.9 * step.offered) {
    const share = 1.15 * step.share;
    step = { share, ...(await generator.drive(STEP_MS, share)) };
  }
  // The short steps only locate the saturation point. If doubling the load raises the throughput,
  // take the higher figure as the best and double again.
  let best = (await settled(step.share)).carried;
  let twice = await settled(shareFor(step, 2 * best));
  for (let round = 0; round < 2 && twice.carried > best; round++) {
    best = twice.carried;
    twice = await settled(shareFor(step, 2 * best));
  }

  await Promise.all(busyLoops.map((busyLoop) => busyLoop.stop()));
  pin(process.pid, allCpus);
  await generator.finish();
  const { program } = subject;
  const result = {
    best,
    ...twice,
    callsAndTunnelsLost: program.named('hangup').length + program.named('tunnel-down').length,
    warned: program.named('warning').some(({ code }) => code === 'overloaded'),
  };
  await subject.stop();
  return result;
}
