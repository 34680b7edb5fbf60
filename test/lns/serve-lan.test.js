import { expect, test } from 'vitest';
import { VirtualClock } from '../../src/core/virtual-clock.ts';
import { checkLanIsFree } from '../../src/service/serve/lan-check.ts';
import { commandFor, fakeHost, resolve, routeTable } from '../support/host.js';

const ARP = '/proc/net/arp';
const files = routeTable('0.0.0.0/0.0.0.0/192.168.1.1', '192.168.1.0/255.255.255.0');
const lan = (pool, more) => resolve({ lan: true, pool, ...more }, { files });

test.each(['192.168.1.200-210', '192.168.1.5-6', '192.168.1.192/28'])(
  'the pool %s gets proxy ARP, and no warning',
  (pool) => {
    expect(lan(pool).warnings).toEqual([]);
    expect(commandFor({ lan: true, pool }, { files })).toContain('proxyarp');
  },
);

test.each([
  [undefined, {}, 'needs a --pool of free addresses inside one of'],
  ['10.9.0.0/24', {}, 'which are: 192.168.1.0/24 on eth0'],
  ['192.168.1.250-192.168.2.5', {}, 'is not inside'],
  ['192.168.1.250-255', {}, 'is not inside'],
  ['192.168.1.1-3', {}, '192.168.1.1 is in use by a router'],
  ['192.168.1.53-55', { dns: '192.168.1.53' }, '192.168.1.53 is in use by a DNS server'],
  ['192.168.1.4-6', {}, 'a caller would get 192.168.1.5'],
  ['192.168.1.200-210', { nat: true }, 'either --lan or --nat'],
])('the pool %s with %j is refused: %s', (pool, more, message) => {
  expect(() => lan(pool, more)).toThrow(message);
});

test("the pool's interface is that of the longest prefix, not that of a VPN's wider route", () => {
  const routes = routeTable('192.168.0.0/255.255.0.0/10.8.0.1', '192.168.1.0/255.255.255.0');
  const withVpn = { '/proc/net/route': routes['/proc/net/route'].replace('eth0', 'tun0') };
  const plan = resolve({ lan: true, pool: '192.168.1.200-210' }, { files: withVpn });
  expect(plan.lanDevice).toBe('eth0');
});

test('a subnet on an interface without ARP, such as a VPN, is refused', () => {
  const noArp = { ...files, '/sys/class/net/eth0/flags': '0x91\n' };
  expect(() => resolve({ lan: true, pool: '192.168.1.200-210' }, { files: noArp })).toThrow(
    'subnets with ARP, which are: none',
  );
});

// The rows have the format of Linux's /proc/net/arp. The flag 0x2 marks an answer, and 0xc a proxy.
const row = (address, flags) => `${address}  0x1  ${flags}  02:00:00:00:00:07  *  eth0\n`;

test.each([
  ['a host that answers', '', 1000, row('192.168.1.203', '0x2'), true],
  ["a host with this machine's end of the pool", '', 1000, row('192.168.1.200', '0x2'), true],
  ['a host outside the pool', '', 1000, row('192.168.1.9', '0x2'), false],
  ['a caller of a running serve', '', 1000, row('192.168.1.203', '0xc'), false],
  ['a host that has left', row('192.168.1.203', '0x2'), 8000, row('192.168.1.203', '0x0'), false],
])('%s', async (_, before, afterMs, after, isRefused) => {
  const clock = new VirtualClock();
  const probe = () => clock.after(afterMs, () => (host.files[ARP] = after));
  const host = fakeHost({ files: { [ARP]: before }, probe });
  const check = checkLanIsFree(host, lan('192.168.1.200-210'), clock);
  clock.advance(before ? 9000 : 2500);
  if (isRefused) await expect(check).rejects.toThrow('is in use by the host 02:00:00:00:00:07');
  else await expect(check).resolves.toBeUndefined();
});

test('a host that has only just left is not in the way, though Linux still trusts its entry', async () => {
  const clock = new VirtualClock();
  const host = fakeHost({
    files: { [ARP]: row('192.168.1.203', '0x2') },
    programs: ['ip'],
    outputOf(words) {
      if (words.join(' ') === '/usr/sbin/ip neighbour flush to 192.168.1.203') host.files[ARP] = '';
    },
  });
  const check = checkLanIsFree(host, lan('192.168.1.200-210'), clock);
  clock.advance(9000);
  await expect(check).resolves.toBeUndefined();
});
