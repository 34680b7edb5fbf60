// The rules are written as nft 1.0.6 and iptables-save 1.8.9 print them. test/interop runs the real
// programs.
import { describe, expect, test } from 'vitest';
import { checkForwarding } from '../../src/lns/serve/forwarding.ts';
import { removeStaleRouting, Routing } from '../../src/lns/serve/routing.ts';
import { fakeHost, FORWARDING, resolve } from '../support/host.js';

const DOCKER = '\t\toifname != "docker0" ip saddr 172.17.0.0/16 counter masquerade';

function warningsOf(rules, inputs, machine) {
  const warnings = [];
  const host = fakeHost({ outputOf: () => rules, ...machine });
  checkForwarding(host, resolve(inputs), (code, text) => warnings.push(`${code}: ${text}`));
  return warnings;
}

test.each([
  [['pppd', 'nft', 'iptables'], /--nat.*ip_forward=1 && nft .*saddr 10.9.0.2-10.9.0.254/],
  [['pppd', 'iptables'], /ip_forward=1 && iptables .*--src-range 10.9.0.2-10.9.0.254/],
])(
  'with forwarding off and %j, the warning gives the commands that enable NAT',
  (programs, commands) => {
    const warnings = warningsOf('', {}, { programs, files: { [FORWARDING]: '0\n' } });
    expect(warnings).toEqual([expect.stringMatching(commands)]);
  },
);

test.each([
  ['', true],
  [DOCKER, true],
  ['-A POSTROUTING -s 172.17.0.0/16 ! -o docker0 -j MASQUERADE', true],
  ['-A POSTROUTING -s 10.9.0.7/32 -d 10.9.0.7/32 -p tcp -m tcp --dport 80 -j MASQUERADE', true],
  ['\t\tmeta mark & 0x00ff0000 == 0x00040000 counter masquerade', true],
  ['\t\tiifname "wg0" oifname "eth0" masquerade', true],
  ['\t\toifname "eth0" masquerade', false],
  ['\t\tiifname "ppp*" masquerade', false],
  ['\t\tip saddr { 10.0.0.0/8, 192.168.0.0/16 } snat to 192.0.2.1', false],
  ['\t\tip saddr 10.9.0.2-10.9.0.254 ip daddr != 10.9.0.2-10.9.0.254 masquerade', false],
  ['-A POSTROUTING ! -s 192.168.1.0/24 -o eth0 -j SNAT --to-source 192.168.1.5', false],
])('with forwarding on and the rule %j, NAT is missing: %s', (rule, missing) => {
  expect(warningsOf(rule).map((text) => text.split(':')[0])).toEqual(missing ? ['no-nat'] : []);
});

test('a missing NAT rule causes no warning with --nat or with a pool on the LAN', () => {
  expect(
    [{ nat: true }, { pool: '192.168.1.5-9' }].flatMap((inputs) => warningsOf('', inputs)),
  ).toEqual([]);
});

test('--nat without nft fails, and names the package to install', () => {
  expect(() => resolve({ nat: true }, { programs: ['pppd'] })).toThrow('apt install nftables');
});

describe('--nat and --lan', () => {
  const SYSCTLS = {
    '/proc/sys/net/ipv4/conf/all/accept_redirects': '0',
    '/proc/sys/net/ipv4/conf/eth0/forwarding': '0',
    '/proc/sys/net/ipv4/conf/eth0.7/forwarding': '1',
    '/proc/sys/net/ipv4/conf/a"b;/forwarding': '1',
  };

  function machine(forwarding = '0') {
    const tables = new Map();
    const host = fakeHost({
      files: { [FORWARDING]: forwarding, ...SYSCTLS },
      tryProgram([, commands]) {
        for (const [, verb, name, rest] of commands.matchAll(/(\w+) \w+ ip (\w+)([^;]*)/g)) {
          if (verb === 'delete') tables.delete(name);
          else tables.set(name, `${tables.get(name) ?? ''}${rest}\n`);
        }
      },
      outputOf: () =>
        [...tables].map(([name, rule]) => `table ip ${name} {\n${rule}\n}\n`).join(''),
    });
    // Like Linux, overwrite the settings of the interfaces at each change of ip_forward.
    host.write = (path, text) => {
      host.files[path] = text;
      if (path !== FORWARDING) return;
      for (const name of Object.keys(SYSCTLS)) {
        host.files[name] = name.endsWith('/forwarding') ? text : String(1 - text);
      }
    };
    const warnings = [];
    const warn = (_, message) => warnings.push(message);
    const start = (port, flag) => {
      const nat = new Routing(host, port, flag === '--lan' ? undefined : '10.9.0.2-10.9.0.254');
      nat.apply();
      return nat;
    };
    const state = () => [host.files[FORWARDING], ...tables.keys()];
    return { host, tables, warn, warnings, start, state };
  }

  test.each(['0', '1'])("restores forwarding to %s, and keeps the user's table", (before) => {
    const { tables, start, state, warn } = machine(before);
    tables.set('holdline', DOCKER);
    const nat = start(4000);
    nat.apply();
    expect(state()).toEqual(['1', 'holdline', 'holdline_4000']);
    nat.remove(warn);
    expect(state()).toEqual([before, 'holdline']);
  });

  test.each([
    ['--nat', 'a stop'],
    ['--nat', 'a crash'],
    ['--lan', 'a stop'],
    ['--lan', 'a crash'],
    ['--lan', 'a stop, without nft'],
  ])('with %s, every sysctl is as it was after %s', (flag, end) => {
    const { host, tables, start, state, warn } = machine();
    if (end.includes('without nft')) host.find = () => undefined;
    const routing = start(4000, flag);
    expect(host.files[FORWARDING]).toBe('1');
    expect([...tables.values()].join().includes('masquerade')).toBe(flag === '--nat');
    if (end === 'a crash') removeStaleRouting(host, 4001, warn);
    else routing.remove(warn);
    expect([state(), host.files]).toMatchObject([['0'], SYSCTLS]);
  });

  test('the table of an earlier release is read after a crash', () => {
    const { host, tables, state, warn } = machine('1');
    tables.set('holdline_4000', 'masquerade comment "forwarding was off, with 0 other NAT rules"');
    removeStaleRouting(host, 4001, warn);
    expect(state()).toEqual(['0']);
  });

  test('with two instances, the last to stop turns forwarding off', () => {
    const { start, state, warn } = machine();
    const [first, second] = [start(4000), start(4001)];
    first.remove(warn);
    expect(state()).toEqual(['1', 'holdline_4001']);
    second.remove(warn);
    expect(state()).toEqual(['0']);
  });

  test('leaves forwarding on if Docker has added a NAT rule in the meantime', () => {
    const { tables, start, state, warn, warnings } = machine();
    const nat = start(4000);
    tables.set('nat', DOCKER);
    nat.remove(warn);
    expect([state(), warnings]).toEqual([['1', 'nat'], [expect.stringContaining('left on')]]);
  });

  test('the next start removes stale tables, including one named after its own port', () => {
    const { host, start, state, warn } = machine();
    for (const port of [4000, 4001, 4002]) start(port);
    const bound = (...ports) => ports.map((port) => `  12: 0100007F:${port} 00000000:0000 07\n`);
    host.files['/proc/net/udp'] = bound('0FA1', '0FA2').join('');
    removeStaleRouting(host, 4002, warn);
    expect(state()).toEqual(['1', 'holdline_4001']);
    host.files['/proc/net/udp'] = '';
    removeStaleRouting(host, 4002, warn);
    expect(state()).toEqual(['0']);
  });

  test('fails with a hint if forwarding cannot be turned on', () => {
    const { host, start } = machine();
    host.write = () => 'EROFS';
    expect(() => start(4000)).toThrow(/EROFS.*--sysctl/);
  });
});
