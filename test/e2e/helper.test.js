// The helper process that operates serial control lines. test/interop tests it with a call on a
// real driver.
import { execFileSync, fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { test } from 'vitest';
import { helperPids } from '../../dist/src/io/serial/helper-process.js';
import { HelperPort } from '../../dist/src/io/serial/helper.js';
import { ROOT } from '../support/files.js';
import { workbench } from '../support/workbench.js';

const stty = (device, ...args) => String(execFileSync('stty', ['-F', device, ...args]));

test.for([
  ['SIGKILL', 'ended (SIGKILL)'],
  ['SIGSTOP', 'stopped answering'],
])(
  'after %s a new helper takes the port over, with its settings',
  async ([signal, expectedText], t) => {
    const { device } = await workbench(t).rawModem();
    const reports = [];
    const recordReport = (...words) => reports.push(words);
    const port = new HelperPort(
      { path: device, baudRate: 9600 },
      { lost: recordReport, warn: recordReport },
    );
    await port.open();
    await port.setFlowControl(true);
    const [first] = helperPids();
    process.kill(first, signal);
    await port.update({ baudRate: 2400 });
    t.expect(stty(device, '-a')).toMatch(/speed 2400 [^]* crtscts/);
    t.expect(reports).toEqual([['port-helper', t.expect.stringContaining(expectedText)]]);
    t.expect(() => process.kill(first, 0)).toThrow('ESRCH');
    await port.close();
  },
);

test('the helper accepts the requests of a bridge from an earlier release, as after an upgrade', async (t) => {
  const { device } = await workbench(t).rawModem();
  const helper = fork(join(ROOT, 'dist/src/io/serial/helper-main.js'), { execArgv: [] });
  t.onTestFinished(() => helper.kill('SIGKILL'));
  const next = async () => (await once(helper, 'message'))[0];
  const sendRequest = (call, argument) => (helper.send({ port: 1, call, argument }), next());
  t.expect(await next()).toBe('ready');
  for (const request of [
    ['open', { path: device, baudRate: 9600 }],
    ['setFlowControl', true],
    ['update', { baudRate: 2400 }],
    ['flush'],
  ]) {
    t.expect(await sendRequest(...request)).toEqual({ port: 1 });
  }
  t.expect(stty(device, '-a')).toMatch(/speed 2400 [^]* crtscts/);
  // A pseudo-terminal has no control lines.
  for (const request of [['get'], ['set', { dtr: true, rts: true }]]) {
    t.expect(await sendRequest(...request)).toEqual({
      port: 1,
      error: t.expect.stringContaining('ioctl'),
    });
  }
  t.expect(await sendRequest('close')).toEqual({ port: 1 });
});
