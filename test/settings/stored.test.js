// Checks that files from earlier releases still work. test/stored holds files that release 70a26dd
// shipped or wrote: its example config, that config as printed by `check`, the record of an
// emulated call, and a capture that was truncated while open. Each folder in it holds a config, a
// call record and a scenario from the release of that name.
import { copyFileSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { AppendFile } from '../../src/io/append-file.ts';
import { readLines } from '../../src/io/text-file.ts';
import { CallLog } from '../../src/observe/call-log.ts';
import { Pcap } from '../../src/observe/pcap.ts';
import { readScenario } from '../../src/service/emulator/start.ts';
import { resolveSettings } from '../../src/settings/run-settings.ts';
import { ROOT, scratch } from '../support/files.js';
import { scripted } from '../support/world.js';

const stored = (name) => join(ROOT, 'test/stored', name);
const SUPPORT_DEVICE = '/dev/serial/by-path/pci-0000:00:14.0-usb-0:1.4:1.0';

function openCopy(t, name) {
  const { path, folder } = scratch(t);
  copyFileSync(stored(name), path(basename(name)));
  const file = new AppendFile(path(basename(name)), (problem) => expect.unreachable(problem));
  t.onTestFinished(() => file.close());
  return { file, folder };
}

test.for(['example.toml', 'checked.toml'])(
  'the stored config %s still loads with the same values',
  (name) => {
    const settings = resolveSettings({ config: stored(name) });
    expect(settings.values).toMatchObject({
      callLog: '/var/log/holdline/calls.jsonl',
      metrics: { host: '127.0.0.1', port: 9573 },
    });
    expect(settings.lineValues(SUPPORT_DEVICE)).toMatchObject({
      name: 'support',
      holdTimeout: 12,
      inferHold: 5000,
      rings: 2,
      calledNumber: '5550100',
      lns: ['primary'],
    });
    expect(settings.lns).toMatchObject([
      { name: 'primary', address: { host: '192.0.2.10', port: 1701 }, preference: 1 },
      { name: 'standby', address: { host: '192.0.2.11', port: 1701 }, preference: 2 },
    ]);
  },
);

test('a config that sets the old defaults explicitly keeps those values', () => {
  const { lineValues, devices } = resolveSettings({ config: stored('checked.toml') });
  expect(lineValues(devices[0])).toMatchObject({ pace: 'line', inferHold: undefined });
});

test('a config and a scenario from release 45a2b6a load completely', () => {
  const { values, lineValues, devices } = resolveSettings({
    config: stored('45a2b6a/checked.toml'),
  });
  expect(values.helloInterval).toBe(20_000);
  expect(lineValues(devices[0])).toMatchObject({ pace: 'auto', inferHold: 'auto', queue: 'flows' });
  expect(readScenario(readLines(stored('45a2b6a/asked.scenario'), 4096))).toHaveLength(9);
});

test('a config and a scenario from release 272a364 load completely', () => {
  const { values, lineValues, devices } = resolveSettings({
    config: stored('272a364/checked.toml'),
  });
  expect(values).toMatchObject({ hostName: 'nas', web: { host: '127.0.0.1', port: 8080 } });
  expect(lineValues(devices[0])).toMatchObject({ queue: 'fifo', holdTimeout: 8 });
  expect(readScenario(readLines(stored('272a364/inferred.scenario'), 4096))).toHaveLength(9);
});

test.for(['calls.jsonl', '45a2b6a/calls.jsonl', '272a364/calls.jsonl'])(
  'a record appended to %s has every field of the old record',
  (name, t) => {
    const { log, say, call, run } = scripted();
    say('NMBR=5550142');
    call('CONNECT 33600', '+PMHR: 5');
    say('CONNECT', 'NO CARRIER');
    run(10_000);
    const { file } = openCopy(t, name);
    new CallLog(file).onEvent(log.last('call-record'));

    const [old, fresh] = readFileSync(file.path, 'utf8').trimEnd().split('\n').map(JSON.parse);
    // These fields are null when the modem does not report them, so their types are not compared.
    const unknown = { calling: null, modemReason: null };
    const shape = (value) =>
      value && typeof value === 'object'
        ? Object.fromEntries(Object.entries(value).map(([key, item]) => [key, shape(item)]))
        : typeof value;
    expect(shape({ ...fresh, ...unknown })).toMatchObject(shape({ ...old, ...unknown }));
    expect(Object.keys(fresh)).toEqual(expect.arrayContaining(Object.keys(old)));
    expect([old.version, fresh.version]).toEqual([1, 1]);
  },
);

test('opening a capture without a header adds the header and keeps the packets', (t) => {
  const { file, folder } = openCopy(t, 'emptied.pcap');
  new Pcap(file);
  const repaired = readFileSync(file.path);
  expect(repaired.subarray(0, 4).toString('hex')).toBe('d4c3b2a1');
  expect(repaired.subarray(24)).toEqual(readFileSync(stored('emptied.pcap')));
  expect(readdirSync(folder)).toEqual(['emptied.pcap']);
});
