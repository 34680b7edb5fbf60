// Runs the real CLI on two emulated modems that call each other over socat PTYs.
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { until } from '../support/program.js';
import { FAST_SETUP, workbench } from '../support/workbench.js';
import { replayEvents } from '../transcript/recorded-line.js';

async function twoModems(context, ...emulatorFlags) {
  const bench = workbench(context);
  const caller = bench.path('caller');
  const emulator = await bench.emulator('modem', '--caller-link', caller, ...emulatorFlags);
  const statesOf = (calling) =>
    emulator.named('state').flatMap((event) => (event.calling === calling ? event.state : []));
  return {
    ...bench,
    selftest: (...flags) =>
      bench.holdline('selftest', emulator.device, '--caller', caller, ...flags),
    areOnHook: () => [undefined, true].every((calling) => statesOf(calling).at(-1) === 'idle'),
  };
}

test.concurrent(
  'a hold gives the verdict holds, and a recording that is a fixture',
  async (context) => {
    const { selftest, path, areOnHook } = await twoModems(context);
    const flags = ['--number', '5550100', '--hold-for', '1s', '--record', path('report'), '--json'];
    const program = selftest(...flags, ...FAST_SETUP);
    expect([await program.exited, program.stderr]).toEqual([0, '']);
    const report = program.events.at(-1);
    expect(report).toMatchObject({
      verdict: 'holds',
      hold: { detection: 'reported' },
      warnings: [],
    });
    await until(areOnHook);

    const [transcript, , expected] = report.recordings;
    const stored = readdirSync(path('report')).map((name) =>
      readFileSync(path(`report/${name}`), 'utf8'),
    );
    expect(stored).toHaveLength(3);
    expect(stored.join()).not.toMatch(new RegExp(`55501|${path('')}`));
    const events = readFileSync(expected, 'utf8').trim().split('\n').map(JSON.parse);
    const names = events.map(({ event }) => event);
    expect(names).toEqual(['line-ready', 'connect', 'hold', 'resume', 'hangup', 'line-ready']);
    expect(
      (await replayEvents(transcript)).filter(({ event }) => names.includes(event)),
    ).toMatchObject(events);
  },
);

test.concurrent(
  'Ctrl-C in the hold hangs both modems up, and prints the report',
  async (context) => {
    const { selftest, areOnHook } = await twoModems(context, '--line', 'silent');
    const program = selftest('--answer', 'always', ...FAST_SETUP);
    await program.printed('lns     hold: timeout 40s');
    expect(await program.stop('SIGINT')).toBe(1);
    expect(program.stdout).toMatch(
      /On hook +both modems\n\nVerdict: unproven: the test was interrupted/,
    );
    await until(areOnHook);
  },
);
