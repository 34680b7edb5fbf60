import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { DRIVERS } from '../../src/settings/drivers.ts';
import { checkOutputs } from '../../src/settings/outputs.ts';
import { configKeyGroups, readConfig } from '../../src/settings/config-file.ts';
import { resolveSettings } from '../../src/settings/run-settings.ts';
import { ROOT, SAVED_AS, scratch } from '../support/files.js';

const CONFIG = `version = 1
hold-timeout = "2m"
secret-file = "secret"
wen = true

[[line]]
device = "/dev/ttyACM7"
baud = 57600
lns = ["near"]

[[line]]
device = "/dev/ttyACM*"
baud = 38400
driver = "conexant"

[[lns]]
name = "near"
address = "192.0.2.1"
preference = 5

[[lns]]
address = "[2001:db8::1]:1702"
secret-file = "off"
`;

function load(t, config, flags, secret = 'sésame\n') {
  const { write } = scratch(t);
  write('secret', secret);
  return resolveSettings({ config: write('holdline.toml', config), ...flags });
}

const inCapitals = (text) =>
  text.replace(/^[\w[\]-]+|true|conexant|2m/gm, (word) => word.toUpperCase().replace('-', '_'));

test.for(Object.entries({ plain: String, ...SAVED_AS, 'keywords in capitals': inCapitals }))(
  'a config and a secret file give the same settings in each format: %s',
  ([name, save], t) => {
    const settings = load(t, save(CONFIG), {}, name in SAVED_AS ? save('sésame\n') : undefined);
    expect(settings.lineValues('/dev/ttyACM7')).toMatchObject({
      holdTimeout: 6,
      baud: 57_600,
      driver: 'conexant',
      wen: true,
      lns: ['near'],
    });
    expect(settings.lineValues('/dev/ttyACM0')).toMatchObject({ baud: 38_400, lns: [] });
    expect(settings.lns).toMatchObject([
      {
        name: 'near',
        address: { host: '192.0.2.1', port: 1701 },
        preference: 5,
        secret: Buffer.from('sésame'),
      },
      {
        name: '[2001:db8::1]:1702',
        address: { host: '2001:db8::1', port: 1702 },
        preference: 2,
        secret: undefined,
      },
    ]);
  },
);

test.for([
  ['"""\nTRUE"""', 'TRUE'],
  ["'''\nFalse\u00a0TRUE'''", 'False\u00a0TRUE'],
  ['"""a "TRUE" \\\n  \\"""TRUE""""', 'a "TRUE" """TRUE"'],
  ["'''it's # TRUE'''''", "it's # TRUE''"],
  ['"TRUE" # """', 'TRUE'],
])(
  'the string %j is read as written, and a boolean after it is still corrected',
  ([text, value], t) => {
    const file = scratch(t).write('holdline.toml', `host-name = ${text}\nwen = TRUE\n`);
    expect(readConfig(file).values).toEqual({ hostName: value, wen: true });
  },
);

test('flags override top-level and per-line keys, and other keys keep their values', (t) => {
  const settings = load(t, CONFIG, {
    baud: '9600',
    wen: false,
    devices: ['/dev/ttyACM7'],
    lns: ['192.0.2.9', '192.0.2.1:1701'],
  });
  expect(settings.devices).toEqual(['/dev/ttyACM7']);
  expect(settings.lineValues('/dev/ttyACM7')).toMatchObject({
    baud: 9600,
    wen: false,
    driver: 'conexant',
    lns: [],
  });
  expect(settings.lns).toMatchObject([
    { name: '192.0.2.9:1701', preference: 1 },
    { name: 'near', preference: 2 },
  ]);
});

test('a secret file that several LNSs share is read once', (t) => {
  const [first, second] = load(t, CONFIG.replace('secret-file = "off"', '')).lns;
  expect(first.secret).toEqual(Buffer.from('sésame'));
  expect(second.secret).toBe(first.secret);
});

test('devices and LNSs may be plain lists', (t) => {
  const { devices, lns } = load(t, 'devices = ["/dev/a", "/dev/b"]\nlns = "192.0.2.1"');
  expect([devices, lns.length]).toEqual([['/dev/a', '/dev/b'], 1]);
});

test('a single string is one device, and a URL is not resolved as a path', (t) => {
  expect(load(t, CONFIG, { devices: '/dev/a' }).devices).toEqual(['/dev/a']);
  const urls =
    'lns = "::1"\ndevices = "tcp://[::1]:23"\n[[line]]\ndevice = "rfc2217://ts:7001"\nbaud = 300';
  const settings = load(t, urls);
  expect(settings.devices).toEqual(['tcp://[::1]:23', 'rfc2217://ts:7001']);
  expect(settings.lineValues('rfc2217://ts:7001').baud).toBe(300);
  expect(() => load(t, CONFIG, { devices: 'tcp://ts' })).toThrow('HOST:PORT');
});

test("an LNS's called and calling patterns are parsed and validated", (t) => {
  const numbers = 'called = "555-01??"\ncalling = ["212*", "withheld"]';
  expect(load(t, CONFIG + numbers).lns).toMatchObject([
    { called: [], calling: [] },
    { called: ['55501??'], calling: ['212*', 'withheld'] },
  ]);
  expect(() => load(t, `${CONFIG}called = "sales"`)).toThrow('[[lns]] 2: called: "sales" is not');
});

test('one error lists every output that would fail at startup', (t) => {
  const { path, write } = scratch(t);
  const file = write('file', '');
  const missing = { callLog: path('a/calls'), pcap: path('b/packets') };
  expect(() => checkOutputs({ ...missing, record: `${file}/c`, control: `${file}/d` })).toThrow(
    /call-log: the folder \S+a is missing.* pcap: the folder \S+b is missing.* record: .* control: /,
  );
  const writable = {
    callLog: file,
    pcap: path('new'),
    record: path('c/d'),
    control: path('e/socket'),
  };
  expect(() => checkOutputs(writable)).not.toThrow();
});

test.for([
  [
    'hold-timeout',
    'hold-timout',
    'holdline.toml: hold-timout: unknown here; did you mean "hold-timeout"?',
  ],
  [
    '"2m"',
    '"7m"',
    'holdline.toml: hold-timeout: "7m" is not a V.92 hold timeout; did you mean "6m"?',
  ],
  ['"2m"', '2m', 'holdline.toml: line 2: hold-timeout: '],
  [
    '"conexant"',
    '"conexent"',
    'holdline.toml: [[line]] 2: driver: "conexent" is unknown; did you mean "conexant"?',
  ],
  ['baud = 57600', 'baud = [1]', '[[line]] 1: baud: it takes one value'],
  ['baud = 57600', 'metrics = ":1"', '[[line]] 1: metrics: unknown here'],
  ['baud = 57600', 'baud = 300\nBaud = 1200', 'Baud: it is set twice'],
  ['["near"]', '["naer"]', 'did you mean "near"?'],
  ['device = "/dev/ttyACM7"', '', '[[line]] 1: it has no device'],
  ['baud = 38400', 'name = "all"', 'a glob can match many'],
  ['"192.0.2.1"', '"192.0.2.1:70000"', '[[lns]] 1: address: the port "70000" must be'],
  ['"192.0.2.1"', '"192.0.2"', 'is not an address'],
  ['version = 1', 'version = 2', 'reads version 1'],
  ['secret-file = "secret"', 'hide-avps = true', 'needs a secret'],
  ['"secret"', '"missing"', 'missing: no such file'],
])('a config with %j changed to %j is rejected', ([from, to, message], t) => {
  expect(() => load(t, CONFIG.replace(from, to))).toThrow(message);
});

test.for([
  ['secret = "hunter2"', 's\n'],
  ['secret = hunter2', 's\n'],
  ['', 'hunter2\nhunter2\n'],
  ['', Buffer.from('hunter2\xe9', 'latin1')],
  ['', ' \n'],
])(
  'the error for the line %j and the secret %j does not reveal the secret',
  ([line, secret], t) => {
    expect(() => load(t, `${line}\n${CONFIG}`, {}, secret)).toThrow(/^(?!.*hunter2).*secret/);
  },
);

test('the example config is valid', () => {
  expect(resolveSettings({ config: join(ROOT, 'docs/examples/holdline.toml') }).lns).toHaveLength(
    2,
  );
});

test("the udev rule covers each driver's USB IDs", () => {
  const rules = readFileSync(join(ROOT, 'docs/examples/70-holdline.rules'), 'utf8');
  const covered = [...rules.matchAll(/idVendor}=="(\w+)", ATTRS{idProduct}=="([\w|]+)"/g)].flatMap(
    ([, vendor, products]) => products.split('|').map((product) => `${vendor}:${product}`),
  );
  expect(covered.sort()).toEqual(DRIVERS.flatMap(({ usbIds = [] }) => usbIds).sort());
});

test('the starter config has no LNS, tunnel or PPP keys; its version key does not count as one', () => {
  const topics = configKeyGroups(join(ROOT, 'docs/examples/starter.toml'));
  expect(topics).toEqual({ lns: false, tunnels: false, ppp: false });
});
