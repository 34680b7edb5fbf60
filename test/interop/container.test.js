// Tests the container image. Podman builds it on the host, and Docker runs it in a guest that has
// PPP and USB modems.
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { BARE_ROOT, buildDebs, run, suiteFolder, unpackRoot } from '../support/debian.js';
import { ROOT } from '../support/files.js';
import { guestSuite } from './suite.js';

const folder = suiteFolder(afterAll);
const [root, project] = [join(folder, 'root'), join(folder, 'project')];

/** Runs Podman with a private store, and with options that need no special host kernel features. */
const podman = (...args) =>
  run('podman', [
    ...[
      '--root',
      join(folder, 'store'),
      '--runroot',
      join(folder, 'run'),
      '--tmpdir',
      join(folder, 'tmp'),
    ],
    ...['--storage-driver', 'vfs', '--cgroup-manager', 'cgroupfs', '--runtime', 'runc'],
    ...['--events-backend', 'none', ...args],
  ]);

async function buildImage() {
  await Promise.all([buildDebs(project), podman('import', BARE_ROOT, 'localhost/debian:13')]);
  copyFileSync(join(ROOT, '.dockerignore'), join(project, '.dockerignore'));
  await podman(
    ...['build', '--isolation', 'chroot', '--network', 'host', '--format', 'docker'],
    ...['--build-arg', 'BASE=localhost/debian:13', '-f', join(ROOT, 'packaging/Containerfile')],
    ...['-t', 'holdline', project],
  );
}

async function installDocker() {
  const runInRoot = await unpackRoot(root);
  await runInRoot(`apt-get install -y --no-install-recommends docker.io docker-cli docker-compose \
    systemd dbus udev kmod procps nodejs ppp iproute2 iputils-ping`);
}

beforeAll(async () => {
  await Promise.all([buildImage(), installDocker()]);
  await podman('save', '-o', join(root, 'root/holdline.tar'), 'holdline');
});

const outcome = guestSuite({
  suite: 'container',
  cases: ['mistakes', 'run', 'serve'],
  modules: ['vhci-hcd', 'veth'],
  systemd: true,
  root,
});

test('the image runs the demo under Podman with a read-only root', async () => {
  const limits = ['--ulimit', 'nofile=1024', '--ulimit', 'nproc=1024'];
  const output = await podman(
    'run',
    '--rm',
    '--read-only',
    '--network',
    'none',
    ...limits,
    'holdline',
    'demo',
  );
  expect(output).toContain('0008 0000 0036 8005');
});

test.each([
  ['noDevice', 'start the container with --device /dev/ttyACM0'],
  ['noRule', "the container's device rules refuse it"],
  ['noGroup', '--group-add 20'],
  ['replugged', 'the kernel now has ttyACM1; for a container to follow'],
])('the setup mistake %s produces an error that gives the fix', (mistake, hint) => {
  expect(outcome('mistakes')[mistake]).toContain(hint);
});

test('run is unhealthy while its modem is unplugged, and takes a call after it is replugged', () => {
  expect(outcome('run').unplugged).toContain('no modem is ready');
});

test('the container has no capabilities, and cannot write to its root or to /dev', () => {
  expect(outcome('run').privileges).toMatch(/^holdline\nCapEff:\s0+\n.*Read-only.*\n.*Read-only/);
});

test('a probe from a second container is refused, and changes nothing', () => {
  const output = expect.stringContaining('in another container has it');
  expect(outcome('run').second).toEqual({ output, changes: [], sameSettings: true });
});

test.each(['run', 'serve'])('%s shuts down cleanly and logs no warning', (command) => {
  const { status, reason, log } = outcome(command).stopped;
  expect([status, reason]).toEqual(['0', 'shutdown']);
  expect(log).not.toContain('warning');
});

test('stopping run hangs up the modem and sends CDN and StopCCN', () => {
  expect(outcome('run')).toMatchObject({ modem: 'idle', lastMessages: ['CDN', 'StopCCN'] });
});

test('a caller of serve can reach another host on the LAN', () => {
  expect(outcome('serve').reached).toBe(true);
});

test('the status page of serve is reachable on a published port, and shows the caller', () => {
  expect(outcome('serve').page.lines[0].call).toMatchObject({ user: 'alice', address: '10.9.0.2' });
});

test('a pppd that is killed leaves no zombie', () => {
  const { processes } = outcome('serve');
  expect(processes).toContainEqual(expect.stringMatching(/ S tini/));
  expect(processes.filter((row) => / Z /.test(row))).toEqual([]);
});
