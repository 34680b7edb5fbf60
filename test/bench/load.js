// Many lines at full rate both ways, with holds going on.
import { execFileSync } from 'node:child_process';
import { peakMiB } from '../support/system.js';
import { Generator } from './generator.js';
import { launch, startHoldline } from './subjects.js';

export const WHOLE_FRAMES = 1024;
const STEP_MS = 3000;
const MEASURE_MS = 20_000;
/** Busy loops that share the bridge's core, so that one generator can offer twice what it carries. */
const RIVALS = 4;

export async function measureLoad(lines, piece) {
  const subject = await startHoldline(lines);
  const generator = new Generator(subject, piece);
  await generator.warmUp();
  const { cpuPercent, holdP99Ms, bridgeOverflows, generatorKeptUp } =
    await generator.drive(MEASURE_MS);
  const missing = await generator.finish();
  const metrics = await fetch(`http://${subject.program.named('listening')[0].address}/metrics`);
  const shed = Number(/reason="overload"} (\d+)/.exec(await metrics.text())[1]);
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

/** Raises the load on a starved bridge until it carries no more, and then offers twice that. */
export async function measureOverload() {
  const subject = await startHoldline(672);
  const generator = new Generator(subject, WHOLE_FRAMES);
  await generator.warmUp();
  const [allCpus] = /\S+$/m.exec(execFileSync('taskset', ['-pc', String(process.pid)]).toString());
  const rivals = Array.from({ length: RIVALS }, () => launch('sh', ['-c', 'while :; do :; done']));
  pin(process.pid, '0');
  for (const { child } of [subject.program, ...rivals]) pin(child.pid, '1');

  let best = { carried: 0 };
  for (let share = 0.2; share < 1.5; share *= 1.15) {
    const step = await generator.drive(STEP_MS, share);
    if (step.carried > best.carried) {
      best = { ...step, share: (share * step.carried) / step.offered };
    }
    if (step.carried < 0.9 * step.offered) break;
  }
  // The highest of several short steps is high by chance, so it is measured again, for as long.
  await generator.drive(STEP_MS, best.share);
  const { carried } = await generator.drive(MEASURE_MS, best.share);
  await generator.drive(STEP_MS, 2 * best.share);
  const twice = await generator.drive(MEASURE_MS, 2 * best.share);

  await Promise.all(rivals.map((rival) => rival.stop()));
  pin(process.pid, allCpus);
  await generator.finish();
  const { program } = subject;
  const result = {
    best: carried,
    ...twice,
    callsAndTunnelsLost: program.named('hangup').length + program.named('tunnel-down').length,
    warned: program.named('warning').some(({ code }) => code === 'overloaded'),
  };
  await subject.stop();
  return result;
}
