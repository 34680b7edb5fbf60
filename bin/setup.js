// Gets a checkout ready: `node bin/setup.js [test] [deb] [interop] [bench]`.
// It installs the npm packages and builds, and installs the Debian packages of each group named.
import { spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('..', import.meta.url));

/** The Debian packages for a guest. Each is mapped to a program that shows that it is installed. */
const GUEST = {
  iproute2: 'ip',
  'iputils-ping': 'ping',
  kmod: 'modprobe',
  cpio: 'cpio',
  procps: 'sysctl',
  'qemu-system-x86': 'qemu-system-x86_64',
};
const GROUPS = {
  test: { socat: 'socat' },
  deb: { dpkg: 'dpkg-deb' },
  bench: { socat: 'socat', jq: 'jq', xl2tpd: 'xl2tpd', ppp: 'pppd', ...GUEST },
  interop: {
    socat: 'socat',
    ppp: 'pppd',
    xl2tpd: 'xl2tpd',
    l2tpns: 'l2tpns',
    freeradius: 'freeradius',
    'softether-vpnserver': 'vpnserver',
    mgetty: 'mgetty',
    ser2net: 'ser2net',
    sredird: 'sredird',
    mmdebstrap: 'mmdebstrap',
    lintian: 'lintian',
    'qemu-user': 'qemu-aarch64',
    podman: 'podman',
    runc: 'runc',
    chromium: 'chromium',
    curl: 'curl',
    nginx: 'nginx',
    dosbox: 'dosbox',
    tshark: 'tshark',
    systemd: 'systemd-notify',
    nftables: 'nft',
    iptables: 'iptables',
    ufw: 'ufw',
    firewalld: 'firewalld',
    ...GUEST,
  },
};

function fail(message) {
  console.error(`setup: ${message}`);
  process.exit(1);
}

function run(program, ...args) {
  const { status } = spawnSync(program, args, { cwd: ROOT, stdio: ['inherit', 2, 2] });
  if (status !== 0) fail(`"${[program, ...args].join(' ')}" failed`);
}

function has(program) {
  const folders = ['/', '/usr/sbin', '/sbin', ...(process.env.PATH ?? '').split(':')];
  return folders.some((folder) => existsSync(join(folder, program)));
}

const modified = (path) => statSync(join(ROOT, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

function newestIn(folder) {
  const names = readdirSync(join(ROOT, folder), { recursive: true });
  return Math.max(modified(folder), ...names.map((name) => modified(join(folder, name))));
}

// Debian starts a daemon as soon as it is installed, unless policy-rc.d forbids it.
const APT_SCRIPT = `
  set -e
  policy=/usr/sbin/policy-rc.d
  restore() { rm -f $policy; [ ! -e $policy.holdline ] || mv $policy.holdline $policy; }
  [ ! -e $policy ] || mv $policy $policy.holdline
  trap restore EXIT
  trap 'exit 1' INT TERM
  printf '#!/bin/sh\\nexit 101\\n' > $policy
  chmod 755 $policy
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" > /dev/null
  # Nor should they start at the next boot.
  for name in "$@"; do
    case $name in xl2tpd | l2tpns | freeradius | softether-vpnserver | ser2net | nginx | firewalld)
      update-rc.d $name disable 2> /dev/null || true
      systemctl disable $name 2> /dev/null || true
    esac
  done`;

function installPackages(groups) {
  const wanted = groups.flatMap((group) =>
    Object.entries(GROUPS[group] ?? fail(`there is no group ${group}`)),
  );
  const missing = [...new Set(wanted.filter(([, program]) => !has(program)).map(([name]) => name))];
  if (missing.length === 0) return;
  if (!has('apt-get')) fail(`please install ${missing.join(', ')} with your package manager`);
  console.error(`setup: installing ${missing.join(', ')} with apt-get`);
  run(...(process.getuid() === 0 ? [] : ['sudo']), 'sh', '-c', APT_SCRIPT, 'sh', ...missing);
}

function build() {
  if (!modified('node_modules/typescript')) {
    fail('building needs the development packages; run "npm ci --include=dev"');
  }
  // Start from an empty dist, or the output of a deleted source file would remain.
  rmSync(join(ROOT, 'dist'), { recursive: true, force: true });
  run(process.execPath, 'node_modules/typescript/bin/tsc');
  // The status page runs in a browser, so it is compiled with other globals.
  run(process.execPath, 'node_modules/typescript/bin/tsc', '-p', 'src/page');
  for (const name of ['index.html', 'page.css', 'icon.svg']) {
    copyFileSync(join(ROOT, 'src/page', name), join(ROOT, 'dist/src/page', name));
  }
  // packaging/npm-run-build-first has a symbolic link to this file. While the link dangles, npm
  // refuses to pack, even with --ignore-scripts.
  writeFileSync(join(ROOT, 'dist/.npmignore'), '');
}

const groups = process.argv.slice(2);
if (groups[0] === '--build') {
  build();
} else {
  installPackages(groups);
  if (modified('node_modules/.package-lock.json') < modified('package-lock.json')) {
    console.error('setup: installing the npm packages');
    run('npm', 'ci', '--include=dev');
  }
  const sources = ['src', 'drivers', 'packaging'];
  if (modified('dist/.npmignore') < Math.max(...sources.map(newestIn))) build();
}
