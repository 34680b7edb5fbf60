// The image is built by Podman here, and run by Docker in a guest, which has PPP and USB modems.
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { BARE_ROOT, buildDebs, run, suiteFolder, unpackRoot } from '../support/debian.js';
import { ROOT } from '../support/files.js';
import { guestSuite } from './suite.js';

const folder = suiteFolder(afterAll);
const [root, project] = [join(folder, 'root'), join(folder, 'project')];

/** With a store of its own, and without what it would need of this machine's kernel. */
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
  const inside = await unpackRoot(root);
  await inside(`apt-get install -y --no-install-recommends docker.io docker-cli docker-compose \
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

test('it also runs under Podman, with a read-only root', async () => {
  const limits = ['--ulimit', 'nofile=1024', '--ulimit', 'nproc=1024'];
  const said = await podman(
    'run',
    '--rm',
    '--read-only',
    '--network',
    'none',
    ...limits,
    'holdline',
    'demo',
  );
  expect(said).toContain('0008 0000 0036 8005');
});

test.each([
  ['noDevice', 'start the container with --device /dev/ttyACM0'],
  ['noRule', "the container's device rules refuse it"],
  ['noGroup', '--group-add 20'],
  ['replugged', 'the kernel now has ttyACM1; for a container to follow'],
])('the mistake %s gets its cure', (mistake, cure) => {
  expect(outcome('mistakes')[mistake]).toContain(cure);
});

test('run takes a call on a modem that was plugged in again, and is unhealthy without it', () => {
  expect(outcome('run').unplugged).toContain('no modem is ready');
});

test('it has no rights, and can change neither its root nor /dev', () => {
  expect(outcome('run').rights).toMatch(/^holdline\nCapEff:\s0+\n.*Read-only.*\n.*Read-only/);
});

test('a probe from a second container is refused, and changes nothing', () => {
  const said = expect.stringContaining('in another container has it');
  expect(outcome('run').second).toEqual({ said, changes: [], sameSettings: true });
});

test.each(['run', 'serve'])('%s stops in good order, and has warned of nothing', (command) => {
  const { status, reason, log } = outcome(command).stopped;
  expect([status, reason]).toEqual(['0', 'shutdown']);
  expect(log).not.toContain('warning');
});

test("run's stop hangs up, and tells the LNS", () => {
  expect(outcome('run')).toMatchObject({ modem: 'idle', lastWords: ['CDN', 'StopCCN'] });
});

test("serve's caller reaches a host beyond the machine", () => {
  expect(outcome('serve').reached).toBe(true);
});

test("serve's status page is reached through a published port, and names the caller", () => {
  expect(outcome('serve').page.lines[0].call).toMatchObject({ user: 'alice', address: '10.9.0.2' });
});

test('a pppd that is killed leaves no zombie', () => {
  const { processes } = outcome('serve');
  expect(processes).toContainEqual(expect.stringMatching(/ S tini/));
  expect(processes.filter((row) => / Z /.test(row))).toEqual([]);
});
