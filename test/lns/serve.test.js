import { endianness } from 'node:os';
import { describe, expect, test } from 'vitest';
import { pppdCommand, pppdEvent } from '../../src/lns/serve/pppd.ts';
import { resolveServeSettings } from '../../src/settings/serve-settings.ts';
import { scratch } from '../support/files.js';

const [CHAP, PAP] = ['/etc/ppp/chap-secrets', '/etc/ppp/pap-secrets'];
const RESOLV = '/etc/resolv.conf';
const FORWARDING = '/proc/sys/net/ipv4/ip_forward';

/** The entries of the file in Debian 12's ppp package. */
const DEBIAN_PAP = '# INBOUND\n*\thostname\t""\t*\nguest\thostname\t"*"\t-\n#\t*\tpassword\n';

function routeTable(...routes) {
  const word = (address) => {
    const bytes = Buffer.from(address.split('.').map(Number));
    return (endianness() === 'LE' ? bytes.reverse() : bytes).toString('hex').toUpperCase();
  };
  const rows = routes
    .map((route) => route.split('/').map(word))
    .map(([network, mask]) => `eth0\t${network}\t00000000\t0001\t0\t0\t0\t${mask}\t0\t0\t0`);
  return { '/proc/net/route': ['Iface\tDestination\tGateway', ...rows, ''].join('\n') };
}

function resolve(inputs = {}, { files, programs = ['pppd', 'nft'], ...more } = {}) {
  const all = {
    [CHAP]: 'alice * wonderland *\n',
    [PAP]: DEBIAN_PAP,
    [RESOLV]: 'nameserver 192.0.2.53\n',
    [FORWARDING]: '1\n',
    ...routeTable('0.0.0.0/0.0.0.0', '192.168.1.0/255.255.255.0'),
    ...files,
  };
  const host = {
    isRoot: true,
    addresses: ['127.0.0.1', '192.168.1.5'],
    read: (path) => all[path],
    find: (program) => (programs.includes(program) ? `/usr/sbin/${program}` : undefined),
    tryPppDevice: () => undefined,
    tryProgram: () => undefined,
    ...more,
  };
  const { plan, warnings, bridge } = resolveServeSettings(
    { devices: ['/dev/ttyACM0'], ...inputs },
    host,
  );
  return { ...plan, bridge, warnings: warnings.map(({ code, message }) => `${code}: ${message}`) };
}

test('of a config for run, nothing of tunnels is read', (t) => {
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

test('on an ordinary machine it needs no flag, and has nothing to warn of', () => {
  expect(resolve()).toMatchObject({
    own: '10.9.0.1',
    callers: '10.9.0.2-10.9.0.254',
    dns: ['192.0.2.53'],
    auth: true,
    warnings: [],
  });
});

describe('what the machine lacks is named with its cure', () => {
  test.each([
    ['pppd', { programs: [] }, /not installed.*apt install ppp/],
    ['/dev/ppp', { tryPppDevice: () => 'ENOENT' }, /missing.*modprobe ppp_generic.*--device/],
    ['the driver', { tryPppDevice: () => 'ENXIO' }, /does not work.*modprobe ppp_generic/],
    ['the capability', { tryPppDevice: () => 'EPERM' }, /CAP_NET_ADMIN/],
    ['root', { isRoot: false, tryPppDevice: () => 'EACCES' }, /^pppd needs root.*sudo$/],
    ['all', { programs: [], isRoot: false, tryPppDevice: () => 'ENOENT' }, /apt.*modprobe.*sudo/],
  ])('%s', (_, host, message) => {
    expect(() => resolve({}, host)).toThrow(message);
  });
});

describe('logins', () => {
  const withFiles = (files, inputs) => () => resolve(inputs, { files });

  test.each([
    ["Debian's files as installed", '# client\tserver\tsecret\n'],
    ['no file', undefined],
    ['a line without addresses', 'alice * wonderland\n'],
    ['an address that is commented out', 'alice * wonderland # *\n'],
    ['a password with a space', 'alice * "wonder land"\n'],
    ['a blocked user', 'alice * wonderland -\n'],
    ["another server's line", 'alice isp wonderland *\n'],
  ])('nobody could log in with %s', (_, text) => {
    expect(withFiles({ [CHAP]: text })).toThrow(
      /nobody could log in.*alice \* PASSWORD \*.*--no-auth/,
    );
  });

  test.each([
    '"alice" "*" "won#der" "*"',
    "alice holdline 'wonder land' 10.9.0.200\r\n",
    'alice * \\\n wonderland *',
    'alice * won\\"der#land *',
  ])('%j is a login', (text) => {
    expect(withFiles({ [CHAP]: text })().warnings).toEqual([]);
  });

  test.each([[{ auth: false }], [{ pppdOption: 'plugin radius.so' }]])(
    '%j needs none',
    (inputs) => {
      expect(withFiles({ [CHAP]: '' }, inputs)().warnings).toEqual([]);
    },
  );

  test('files that would let anyone in are refused, unless pppd checks the password elsewhere', () => {
    const files = { [CHAP]: '', [PAP]: '* * "" *\n' };
    expect(withFiles(files)).toThrow('any user with any password');
    expect(withFiles(files, { pppdOption: 'login' })().auth).toBe(true);
    expect(withFiles({ ...files, '/etc/ppp/options': 'login\n' })().auth).toBe(true);
    expect(withFiles({ ...files, '/etc/ppp/options': '#login\n' })).toThrow('any password');
    expect(withFiles({ '/etc/ppp/options': 'usehostname\n' })).toThrow('take it out');
  });

  test('a line for dialling out spoils a file, unless it comes after a caller', () => {
    const [provider, alice] = ['me@isp * secret\n', 'alice * wonderland *\n'];
    expect(withFiles({ [CHAP]: provider + alice })).toThrow(/line for "me@isp".*above/);
    expect(withFiles({ [PAP]: provider + alice })().warnings[0]).toContain(`no login from ${PAP}`);
    expect(withFiles({ [CHAP]: alice + provider })().warnings.join()).not.toContain('no login');
  });

  test('a user who would be refused is warned of, by name and never by password', () => {
    const { warnings } = withFiles({ [PAP]: 'bob * builder *\ncarol * singer\n' })();
    expect(warnings).toEqual([
      expect.stringMatching(/no address to "carol"/),
      expect.stringMatching(/CHAP first.*"bob"/),
    ]);
    expect(warnings.join()).not.toMatch(/builder|singer|wonderland/);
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
  ])('of %j is %s', (files, servers) => {
    expect(resolve({}, { files }).dns.join()).toBe(servers);
  });

  test('is left out, with a warning, when only a stub is known', () => {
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
  ])('beside routes to %j begins at %s', (routes, own) => {
    expect(resolve({}, { files: routeTable(...routes) }).own).toBe(own);
  });

  test("keeps clear of the machine's addresses and its DNS server", () => {
    expect(resolve({ dns: '172.29.9.9' }, { addresses: ['10.9.0.1'] }).own).toBe('192.168.209.1');
  });

  test('must be given when every private block is in use', () => {
    const blocks = ['10.0.0.0/255.0.0.0', '172.16.0.0/255.240.0.0', '192.168.0.0/255.255.0.0'];
    expect(() => resolve({}, { files: routeTable(...blocks) })).toThrow('give --pool');
  });

  test('may be a part of the LAN, with a warning', () => {
    expect(resolve({ pool: '192.168.1.5-6' })).toMatchObject({
      own: '192.168.1.5',
      callers: '192.168.1.6',
      warnings: [expect.stringMatching(/eth0.*proxyarp/)],
    });
  });
});

test.each([
  [{ pool: '192.168.1.0/24' }, 'a caller would get 192.168.1.5'],
  [{ pool: '10.0.0.1' }, 'two or more'],
  [{ pool: '127.0.1.0/24' }, 'no caller can have'],
  [{ dns: '127.0.0.53' }, 'not on loopback'],
  [{ dns: 'dns.example' }, 'IPv4 address'],
  [{ dns: ['192.0.2.1', '192.0.2.2', '192.0.2.3'] }, 'room for 2'],
  [{ pppdOption: 'name "x' }, '--pppd-option: a quote is not closed'],
  [{ devices: [] }, 'no modem is given'],
])('%j is refused: %s', (inputs, message) => {
  expect(() => resolve(inputs)).toThrow(message);
});

test.each([
  [['pppd', 'nft', 'iptables'], /ip_forward=1 && nft .*saddr 10.9.0.2-10.9.0.254/],
  [['pppd', 'iptables'], /ip_forward=1 && iptables .*--src-range 10.9.0.2-10.9.0.254/],
])('with forwarding off and %j, the commands are printed', (programs, commands) => {
  const { warnings } = resolve({}, { programs, files: { [FORWARDING]: '0\n' } });
  expect(warnings).toEqual([expect.stringMatching(commands)]);
});

test("the user's options for pppd come last, split into words", () => {
  const plan = resolve({ auth: false, pppdOption: ['idle 1800', 'ipparam "a b"'] });
  expect(pppdCommand(plan, '10.9.0.7').slice(-5)).toEqual([
    '10.9.0.1:10.9.0.7',
    ...['idle', '1800', 'ipparam', 'a b'],
  ]);
});

// The lines are pppd 2.4.9's.
test("of pppd's log, only the address and trouble are reported", () => {
  const events = [
    'Using interface ppp0',
    'rcvd [PAP AuthReq id=0x1 user="error" password="shown-by-debug"]',
    'Peer mallory failed CHAP authentication',
    'PAP peer authentication succeeded for alice',
    'local  IP address 10.9.0.1',
    'remote IP address 10.9.0.2',
    'LCP: timeout sending Config-Requests',
    'Connection terminated.',
  ].flatMap((line) => pppdEvent(line) ?? []);
  expect(events).toMatchObject([
    { code: 'login-failed' },
    { event: 'ip-up', address: '10.9.0.2' },
    { code: 'program', message: 'pppd: LCP: timeout sending Config-Requests' },
  ]);
});
