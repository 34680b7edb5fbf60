import { expect, test } from 'vitest';
import { spawnStream } from '../../src/io/child.ts';

const shell = (script) => ['sh', '-c', script];

test.each([
  [shell('exit 16'), false],
  [shell('exit 127'), true],
  [shell('kill -KILL $$'), true],
  [['/no/such/program'], true],
])('when %j exits or fails to start, crashed is %s', async (argv, expected) => {
  const crashed = await new Promise((resolve) => {
    spawnStream({ argv }, { closed: (_reason, isCrash) => resolve(isCrash) });
  });
  expect(crashed).toBe(expected);
});

test.each([
  [true, ['ready', 'finished']],
  [false, ['ready']],
])('with isPppd %s, a program prints %j before close ends it', async (isPppd, expected) => {
  const argv = shell('echo ready >&2; cat; sleep 0.2; echo finished >&2');
  const stderrLines = [];
  await new Promise((resolve) => {
    const onStderr = (line) => stderrLines.push(line) === 1 && stream.close(resolve);
    const stream = spawnStream({ argv, isPppd, onStderr }, {});
  });
  expect(stderrLines).toEqual(expected);
});
