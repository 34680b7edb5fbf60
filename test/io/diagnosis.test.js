// These tests build imitations of Linux's sysfs. test/interop tests against a real kernel.
import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import {
  driverProblems,
  diagnoseMissingDevice,
  diagnosePermission,
} from '../../src/io/serial/diagnosis.ts';
import { scratch } from '../support/files.js';

function createFakeRoot(t, files) {
  const { folder, path, write } = scratch(t);
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(path(name)), { recursive: true });
    write(name, `${text}\n`);
  }
  return folder;
}

const usb = (id, [kind, subclass, protocol], more = {}) => ({
  'sys/bus/usb/devices/1-1/idVendor': id.split(':')[0],
  'sys/bus/usb/devices/1-1/idProduct': id.split(':')[1],
  'sys/bus/usb/devices/1-1:1.0/bInterfaceClass': kind,
  'sys/bus/usb/devices/1-1:1.0/bInterfaceSubClass': subclass,
  'sys/bus/usb/devices/1-1:1.0/bInterfaceProtocol': protocol,
  ...more,
});
const [MODEM, ADAPTER] = [
  ['02', '02', '01'],
  ['ff', 'ff', 'ff'],
];
const ACM = { 'sys/class/tty/ttyACM0/dev': '166:0' };
const DOCKER = { '.dockerenv': '' };

test.for([
  ['/dev/ttyACM0', usb('0572:1340', MODEM), /0572:1340 .* modprobe cdc-acm"$/],
  ['/dev/ttyACM*', usb('1234:5678', MODEM, DOCKER), /modprobe cdc-acm" on the host$/],
  ['/dev/ttyUSB0', usb('0403:6001', ADAPTER), /modprobe ftdi_sio/],
  ['/dev/serial/by-path/*', usb('067b:2303', ADAPTER), /modprobe pl2303/],
  ['/dev/ttyACM0', { ...ACM, ...DOCKER }, /--device \/dev\/ttyACM0/],
  ['/dev/ttyACM*', { ...ACM, 'run/.containerenv': '' }, /--device \/dev\/ttyACM0/],
  ['/dev/ttyS1', { 'sys/class/tty/ttyS1/dev': '4:65', ...DOCKER }, /--device \/dev\/ttyS1/],
  ['/dev/ttyACM0', ACM, /mknod \/dev\/ttyACM0 c 166 0/],
  ['/dev/serial/by-id/usb-Conexant', { ...ACM, 'dev/ttyACM0': '' }, /no \/dev\/serial.*ttyACM0$/],
])(
  'if %s is missing, the message gives the cause and the fix (case %#)',
  ([path, files, hint], t) => {
    expect(diagnoseMissingDevice(path, createFakeRoot(t, files))).toMatch(hint);
  },
);

test.for([
  ['/dev/ttyACM1', { ...ACM, 'dev/ttyACM0': '' }],
  ['/tmp/modem', usb('0572:1340', MODEM)],
  ['/dev/ttyS7', { ...ACM, ...DOCKER }],
])('if %s is missing with no visible cause, there is no diagnosis', ([path, files], t) => {
  expect(diagnoseMissingDevice(path, createFakeRoot(t, files))).toBeUndefined();
});

test.for([
  [
    'a modem with its driver',
    usb('0572:1340', MODEM, { 'sys/bus/usb/devices/1-1:1.0/driver': '' }),
  ],
  ['a network adapter', usb('0525:a4a2', ['02', '02', 'ff'])],
  ["an unknown vendor's device", usb('1234:5678', ADAPTER)],
])('no missing driver is reported for %s', ([, files], t) => {
  expect(driverProblems(createFakeRoot(t, files))).toEqual([]);
});

const ACCOUNTS = {
  'etc/passwd': 'root:x:0:0::/:\npi:x:1000:1000::/:',
  'etc/group': 'root:x:0:\ndialout:x:20:\nuucp:x:14:\ntty:x:5:pi',
};

test.for([
  [{ code: 'EPERM' }, DOCKER, /^the container's device rules .*"c 166:\* rw"/],
  [{ code: 'EPERM' }, {}, /DeviceAllow=char-166 rw/],
  [{ gid: 0, mode: 0o600, gids: [20] }, {}, /root:root with mode 600; .*chgrp dialout.*chmod 660/],
  [{ gid: 0 }, DOCKER, /mode 660; .* on the host, or run the container as root/],
  [{ mode: 0o640, gids: [20] }, {}, /root:dialout with mode 640/],
  [{}, {}, /^join .*usermod -aG dialout pi/],
  [{ gid: 14 }, {}, /usermod -aG uucp pi/],
  [{ gid: 16 }, DOCKER, /--group-add 16/],
  [{ gid: 5 }, {}, /^log in again, as pi has joined its group tty/],
  [{ gid: 5 }, DOCKER, /^start the container with --group-add 5/],
  [{ gids: [20] }, {}, /SELinux/],
])(
  'a permission error with %j and the files %j gets the matching fix',
  ([facts, files, hint], t) => {
    const { code = 'EACCES', gid = 20, mode = 0o660, gids = [] } = facts;
    const node = { uid: 0, gid, mode, rdev: 166 << 8 };
    const denial = { path: '/dev/ttyACM0', code, node, user: { uid: 1000, gids } };
    expect(diagnosePermission(denial, createFakeRoot(t, { ...ACCOUNTS, ...files }))).toMatch(hint);
  },
);
