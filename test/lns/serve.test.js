import { describe, expect, test } from 'vitest';
import { parseLogLine } from '../../src/lns/serve/pppd-log.ts';
import { scratch } from '../support/files.js';
import { commandFor, RESOLV, resolve, routeTable } from '../support/host.js';

test.each(['pppd version 2.4.9', 'ppp v2.5.2'])(
  "pppd's error is quoted without the text from %j on",
  (version) => {
    const tryProgram = () => `/usr/sbin/pppd: unrecognized option 'x'\n${version}\nUsage: pppd\n`;
    expect(() => resolve({}, { tryProgram })).toThrow("start: unrecognized option 'x'; check");
  },
);

test('serve ignores the tunnel settings in a config written for run', (t) => {
  const config = scratch(t).write(
    'c.toml',
    `secret-file = "missing"\nrings = 2\n[[lns]]\naddress = "a"\ncalled = "1"\n[[line]]\ndevice = "/dev/ttyACM0"\nlns = "a"\nwen = true`,
  );
  const { bridge } = resolve({ config });
  expect([bridge.lns, bridge.lineValues('/dev/ttyACM0')]).toMatchObject([
    [],
    { rings: 2, lns: [], wen: false },
  ]);
});

test('PPP settings are read from the config, and flags override them', (t) => {
  const keys = 'pool = "10.7.0.0/24"\ndns = "192.0.2.9"\nauth = false\npppd-option = ["idle 60"]';
  const config = scratch(t).write('c.toml', `${keys}\nnat = true\nccp = true`);
  expect(resolve({ config, nat: false })).toMatchObject({
    ...{ localAddress: '10.7.0.1', dns: ['192.0.2.9'], auth: false, extraOptions: ['idle', '60'] },
    ...{ nat: false, ccp: true },
  });
  expect(() => resolve({ config: scratch(t).write('d.toml', 'no-auth = true') })).toThrow(
    'auth = false',
  );
});

test('on a typical machine, serve needs no flags and gives no warnings', () => {
  expect(resolve()).toMatchObject({
    localAddress: '10.9.0.1',
    callers: '10.9.0.2-10.9.0.254',
    dns: ['192.0.2.53'],
    auth: true,
    warnings: [],
  });
});

describe('the error names a missing prerequisite and its fix', () => {
  test.each([
    ['pppd', { programs: [] }, /not installed.*apt install ppp/],
    ['/dev/ppp', { tryPppDevice: () => 'ENOENT' }, /missing.*modprobe ppp_generic.*--device/],
    ['the driver', { tryPppDevice: () => 'ENXIO' }, /does not work.*modprobe ppp_generic/],
    ['the capability', { tryPppDevice: () => 'EPERM' }, /CAP_NET_ADMIN/],
    ['root', { isRoot: false, tryPppDevice: () => 'EACCES' }, /^pppd needs root.*sudo$/],
    [
      'all at once',
      { programs: [], isRoot: false, tryPppDevice: () => 'ENOENT' },
      /apt.*modprobe.*sudo/,
    ],
  ])('%s', (_, host, message) => {
    expect(() => resolve({}, host)).toThrow(message);
  });
});

describe('DNS', () => {
  const STUB = 'nameserver 127.0.0.53\noptions edns0\n';

  test.each([
    [{ [RESOLV]: STUB, '/run/systemd/resolve/resolv.conf': 'nameserver 192.0.2.1' }, '192.0.2.1'],
    [{ [RESOLV]: 'nameserver ::1\nnameserver 0.0.0.0\nnameserver\t192.0.2.2 # lan' }, '192.0.2.2'],
    [
      { [RESOLV]: '#nameserver 192.0.2.9\nnameserver 2001:db8::1\nnameserver 192.0.2.3' },
      '192.0.2.3',
    ],
    [
      { [RESOLV]: [1, 1, 2, 3].map((n) => `nameserver 192.0.2.${n}\n`).join('') },
      '192.0.2.1,192.0.2.2',
    ],
  ])('with the files %j, callers get %s', (files, servers) => {
    expect(resolve({}, { files }).dns.join()).toBe(servers);
  });

  test('is omitted, with a warning, when only a stub resolver is listed', () => {
    expect(resolve({}, { files: { [RESOLV]: STUB } })).toMatchObject({
      dns: [],
      warnings: [expect.stringContaining('--dns')],
    });
  });
});

describe('the pool', () => {
  test.each([
    [['10.9.0.128/255.255.255.128'], '172.29.9.1'],
    [['10.0.0.0/255.0.0.0', '172.16.0.0/255.240.0.0'], '192.168.209.1'],
    [['0.0.0.0/128.0.0.0', '128.0.0.0/128.0.0.0', '10.9.1.0/255.255.255.0'], '10.9.0.1'],
  ])('with routes to %j, starts at %s', (routes, localAddress) => {
    expect(resolve({}, { files: routeTable(...routes) }).localAddress).toBe(localAddress);
  });

  test("avoids the machine's addresses and its DNS server", () => {
    expect(resolve({ dns: '172.29.9.9' }, { addresses: ['10.9.0.1'] }).localAddress).toBe(
      '192.168.209.1',
    );
  });

  test('must be given when every private block is in use', () => {
    const blocks = ['10.0.0.0/255.0.0.0', '172.16.0.0/255.240.0.0', '192.168.0.0/255.255.0.0'];
    expect(() => resolve({}, { files: routeTable(...blocks) })).toThrow('give --pool');
  });

  test('may be a part of the LAN, with a warning', () => {
    expect(resolve({ pool: '192.168.1.5-6' })).toMatchObject({
      localAddress: '192.168.1.5',
      callers: '192.168.1.6',
      warnings: [expect.stringMatching(/eth0.*--lan/)],
    });
  });
});

test.each([
  [{ pool: '192.168.1.0/24' }, 'a caller would get 192.168.1.5'],
  [{ pool: '10.0.0.1' }, 'two or more'],
  [{ pool: '127.0.1.0/24' }, 'no caller can have'],
  [{ dns: '127.0.0.53' }, 'not on loopback'],
  [{ dns: 'dns.example' }, 'IPv4 address'],
  [{ dns: ['192.0.2.1', '192.0.2.2', '192.0.2.3'] }, 'at most 2'],
  [{ pppdOption: 'name "x' }, '--pppd-option: a quote is not closed'],
  [{ devices: [] }, 'no modem is given'],
  [{ devices: ['serve.toml'] }, 'put --config before it'],
])('%j is refused: %s', (inputs, message) => {
  expect(() => resolve(inputs)).toThrow(message);
});

test.each([
  [{}, {}, true],
  [{}, { '/etc/ppp/options': 'nodeflate ipparam deflate' }, true],
  [{ ccp: true }, {}, false],
  [{ pppdOption: 'deflate 15' }, {}, false],
  [{ pppdOption: 'call x' }, { '/etc/ppp/peers/x': 'require-mppe-128 call x' }, false],
])('with %j and %j, CCP is turned off: %s', (inputs, files, off) => {
  expect(commandFor(inputs, { files }).includes('noccp')).toBe(off);
});

test.each([
  [{}, {}, false],
  [{ ccp: true }, { '/etc/ppp/options': 'crtscts' }, true],
  [{ pppdOption: 'require-mppe' }, {}, true],
  [{ ccp: true, pppdOption: 'nocrtscts' }, {}, false],
  [{ ccp: true }, { '/etc/ppp/options': 'receive-all' }, false],
])('with %j and %j, pppd is stopped by XOFF: %s', (inputs, files, stops) => {
  const plan = resolve(inputs, { files });
  expect([plan.flowControl, commandFor(inputs, { files }).includes('xonxoff')]).toEqual([
    stops,
    stops,
  ]);
});

test("the user's options for pppd come last, split into words", () => {
  const words = commandFor({ auth: false, pppdOption: ['idle 1800', 'ipparam "a b"'] });
  expect(words.slice(-5)).toEqual(['10.9.0.1:10.9.0.7', ...['idle', '1800', 'ipparam', 'a b']]);
});

// These log lines are from pppd 2.4.9.
test("only the remote address, errors and link termination are parsed from pppd's log", () => {
  const events = [
    'Using interface ppp0',
    'rcvd [PAP AuthReq id=0x1 user="error" password="shown-by-debug"]',
    'Peer mallory failed CHAP authentication',
    'PAP peer authentication succeeded for alice',
    'local  IP address 10.9.0.1',
    'remote IP address 10.9.0.2',
    'LCP: timeout sending Config-Requests',
    "Couldn't create new ppp unit: File exists",
    'lcp-echo-failure 0\t\t# (from command line)',
    'Connection terminated.',
  ].flatMap((line) => parseLogLine(line) ?? []);
  expect(events).toMatchObject([
    { kind: 'login-failed' },
    { address: '10.9.0.2' },
    { kind: 'lcp-timeout' },
    { kind: 'error' },
    { kind: 'link-down' },
  ]);
});

// These formats are from the source of pppd 2.4.9 and 2.5.2.
test.each(['terror', 'error', 'failsafe', 'x failed CHAP', 'fatal timeout'])(
  "the caller's text %j in pppd's log is not taken for an error",
  (text) => {
    const lines = [
      `PAP peer authentication succeeded for ${text}`,
      `Peer ${text} authenticated with CHAP`,
      `user ${text} logged in on tty  intf ppp0`,
      `PAM Account OK for ${text}`,
      `LCP terminated by peer (${text})`,
      `no PAP secret found for ${text}`,
    ];
    expect(lines.filter(parseLogLine)).toEqual([]);
  },
);
