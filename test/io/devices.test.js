import { mkdirSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { addressMatcher, parseAddress } from '../../src/io/address.ts';
import { splitCommand } from '../../src/io/child.ts';
import { listPorts } from '../../src/io/devices.ts';
import { scratch } from '../support/files.js';

test('ports are listed from sysfs with their USB IDs and stable paths, and absent UARTs are omitted', (t) => {
  const { folder, path, write } = scratch(t);
  for (const name of [
    'sys/usb/1-1/1-1:1.0',
    'sys/class/tty/ttyACM0',
    'sys/class/tty/ttyS1',
    'dev/serial/by-path',
  ]) {
    mkdirSync(path(name), { recursive: true });
  }
  for (const [name, value] of Object.entries({
    idVendor: '0572',
    idProduct: '1340',
    product: 'USB Modem',
  })) {
    write(`sys/usb/1-1/${name}`, `${value}\n`);
  }
  write('sys/class/tty/ttyS1/type', '0\n');
  symlinkSync(path('sys/usb/1-1/1-1:1.0'), path('sys/class/tty/ttyACM0/device'));
  symlinkSync(write('dev/ttyACM0', ''), path('dev/serial/by-path/usb-0:1'));
  expect(listPorts(folder)).toEqual([
    {
      device: path('dev/ttyACM0'),
      stablePath: path('dev/serial/by-path/usb-0:1'),
      usbId: '0572:1340',
      description: 'USB Modem',
    },
  ]);
});

test.each([
  ['LNS.example', 'lns.example', 1701],
  ['::1', '::1', 1701],
  ['[::1]:9', '::1', 9],
  [':0', '127.0.0.1', 0],
  ['1702', '127.0.0.1', 1702],
])('the address %s is parsed as host %s, port %i', (text, host, port) => {
  expect(parseAddress(text, { defaultPort: 1701, defaultHost: '127.0.0.1' })).toEqual({
    host,
    port,
  });
});

test.each(['', 'a:0', 'a:b', 'a b', 'udp://a', '1701', '256.0.0.1', '[a:b]'])(
  '%j is rejected as the address of a peer',
  (text) => {
    expect(() => parseAddress(text, { defaultPort: 1701 })).toThrow(/not an address|the port/);
  },
);

test('an allow list matches IPv4 and IPv6 addresses and CIDR blocks', () => {
  const allows = addressMatcher(['192.0.2.0/25', '2001:db8::1']);
  expect(['192.0.2.127', '192.0.2.128', '2001:db8::1', '2001:db8::2'].map(allows)).toEqual([
    true,
    false,
    true,
    false,
  ]);
});

test('a command is split at unquoted spaces, and nothing in it is expanded', () => {
  expect(splitCommand(`pppd  name='a b'c "$(x); y" '' *`)).toEqual([
    'pppd',
    'name=a bc',
    '$(x); y',
    '',
    '*',
  ]);
  expect(() => splitCommand('pppd "open')).toThrow('not closed');
});
