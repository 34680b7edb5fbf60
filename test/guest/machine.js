// Boots a disposable QEMU guest and runs a script in it. The interop tests need a guest because
// pppd needs root and a kernel with PPP. The guest has Debian's kernel, the host's files under a
// writable overlay, and no network card.
import { execFileSync } from 'node:child_process';
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { basename, join } from 'node:path';
import { ROOT } from '../support/files.js';
import { Program } from '../support/program.js';

const CACHE = join(ROOT, '.cache/interop');
const UNPACKED = join(CACHE, 'debian');
const MODULES = ['virtio_pci', '9pnet_virtio', '9p', 'overlay', 'ppp_async', 'tun'];
const PATH = `${process.env.PATH}:/usr/sbin:/sbin`;
/**
 * These options save emulation time. QEMU caches translated code by its address, so random
 * addresses would make it translate each library again for each process.
 */
const FAST_KERNEL = 'norandmaps mitigations=off init_on_alloc=0 audit=0';
/** Units that only rebuild caches at a first boot, which takes long under emulation. */
const MASKED_UNITS = ['ldconfig', 'systemd-journal-catalog-update', 'systemd-hwdb-update'];
const SYSTEMD_OPTIONS = [
  'systemd.unit=guest-script.service systemd.firstboot=off',
  ...MASKED_UNITS.map((unit) => `systemd.mask=${unit}.service`),
].join(' ');
const TIME_LIMIT_MS = 20 * 60_000;

/** Returns the folder for a suite's results, logs and captures. It is /run/results in the guest. */
export const resultsOf = (suite) => join(ROOT, '.cache/results', suite);

const run = (program, args, options) =>
  execFileSync(program, args, {
    cwd: CACHE,
    encoding: 'utf8',
    stdio: 'pipe',
    env: { PATH },
    maxBuffer: 2 ** 26,
    ...options,
  });

/**
 * Downloads Debian's kernel and BusyBox unless they are cached, and returns the kernel version. The
 * packages are unpacked rather than installed, so the host's boot configuration does not change.
 */
export function fetchKernel() {
  const done = join(UNPACKED, 'done');
  if (existsSync(done)) return readFileSync(done, 'utf8');
  if (process.arch !== 'x64') throw new Error('the interop tests need an x86-64 Debian machine');
  // Give apt private package lists, so that it needs no root and the lists are never stale.
  mkdirSync(join(CACHE, 'lists/partial'), { recursive: true });
  const apt = (tool, ...args) =>
    run(
      tool,
      [
        '-o',
        `Dir::State::Lists=${CACHE}/lists`,
        '-o',
        `Dir::Cache=${CACHE}`,
        '-o',
        'APT::Sandbox::User=root',
        ...args,
      ],
      { env: process.env },
    );
  apt('apt-get', 'update');
  const [kernel] = /linux-image-\d\S+/.exec(apt('apt-cache', 'depends', 'linux-image-amd64'));
  apt('apt-get', 'download', kernel, 'busybox-static');
  for (const name of readdirSync(CACHE).filter((file) => file.endsWith('.deb'))) {
    run('dpkg-deb', ['--extract', name, UNPACKED]);
    rmSync(join(CACHE, name));
  }
  // Debian 13 has these under /usr.
  for (const folder of ['lib', 'bin']) {
    if (!existsSync(join(UNPACKED, folder))) {
      run('ln', ['-s', `usr/${folder}`, join(UNPACKED, folder)]);
    }
  }
  const version = kernel.replace('linux-image-', '');
  run('depmod', ['--basedir', UNPACKED, version]);
  writeFileSync(done, version);
  return version;
}

/** The last part of /init for each kind of guest. Both kinds end up running /run/guest-script. */
const INIT_SCRIPTS = {
  shell: 'exec /busybox switch_root /new /bin/sh /run/guest-script',
  // Remove the host's services, its fstab, and the file that marks it as a container. Stop systemd
  // from mounting over /tmp or cleaning it, because the checkout may be there.
  systemd: `
    /busybox rm -rf /new/etc/systemd/system /new/etc/fstab /new/.dockerenv
    /busybox mkdir -p /new/etc/systemd/system /new/etc/tmpfiles.d
    /busybox ln -s /dev/null /new/etc/systemd/system/tmp.mount
    /busybox ln -sf /dev/null /new/etc/tmpfiles.d/tmp.conf
    /busybox cp /guest-script.service /new/etc/systemd/system
    exec /busybox switch_root /new /lib/systemd/systemd`,
};
/** This unit starts after systemd-user-sessions, because until then PAM refuses every login. */
const GUEST_SCRIPT_SERVICE = `[Unit]
Wants=systemd-user-sessions.service
After=systemd-user-sessions.service
[Service]
ExecStart=/bin/sh /run/guest-script
StandardOutput=tty
TTYPath=/dev/console
`;

/** Returns the commands that mount the checkout and the kernel modules in a separate root. */
const mountCheckoutAndModules = () => `
    /busybox mkdir -p /new${ROOT} /new/usr/lib/modules
    /busybox mount --bind /host${ROOT} /new${ROOT}
    /busybox mount --bind /host${realpathSync(join(UNPACKED, 'lib/modules'))} /new/usr/lib/modules`;

function buildInitrd(folder, version, { modules: wanted, command, init, root }) {
  const needed = run('modprobe', [
    '-d',
    UNPACKED,
    '-S',
    version,
    '--show-depends',
    '-a',
    ...MODULES,
    ...wanted,
  ]);
  const modules = [...new Set(needed.match(/(?<=^insmod )\S+/gm))];
  for (const file of [...modules, join(UNPACKED, 'bin/busybox')]) {
    copyFileSync(file, join(folder, basename(file)));
  }
  const script = `#!/busybox sh
    ${modules.map((file) => `/busybox insmod /${basename(file)}`).join('\n')}
    /busybox mkdir /host /new
    share='-t 9p -o trans=virtio,version=9p2000.L,msize=512000'
    /busybox mount $share,ro,cache=loose host /host
    /busybox mkdir /tmpfs && /busybox mount -t tmpfs tmpfs /tmpfs && /busybox mkdir /tmpfs/upper /tmpfs/work
    /busybox mount -t overlay -o lowerdir=/host${root ?? ''},upperdir=/tmpfs/upper,workdir=/tmpfs/work overlay /new
    /busybox mount -t proc proc /new/proc
    /busybox mount -t sysfs sysfs /new/sys
    /busybox mount -t devtmpfs devtmpfs /new/dev
    /busybox mount -t tmpfs tmpfs /new/run
    /busybox mkdir /new/dev/pts /new/run/results /new/run/lock
    /busybox mount -t devpts devpts /new/dev/pts
    /busybox mount $share results /new/run/results
    ${root ? mountCheckoutAndModules() : ''}
    export PATH=/usr/sbin:/usr/bin:/sbin:/bin
    /busybox cp /guest-script /new/run
    ${INIT_SCRIPTS[init]}\n`;
  writeFileSync(
    join(folder, 'guest-script'),
    `${command}; sync; echo o > /proc/sysrq-trigger; sleep 60\n`,
  );
  writeFileSync(join(folder, 'guest-script.service'), GUEST_SCRIPT_SERVICE);
  writeFileSync(join(folder, 'init'), script, { mode: 0o755 });
  run('cpio', ['-o', '-H', 'newc', '-O', 'initrd.cpio'], {
    cwd: folder,
    input: readdirSync(folder).join('\n'),
  });
}

/**
 * Boots a new guest, runs one of this project's scripts in it with Node, and returns the console
 * output. `modules` lists kernel modules to load in addition to PPP's. If `systemd` is true, the
 * guest runs systemd as PID 1. `root` is a folder to use as the root file system instead of the
 * host's.
 */
export async function runInGuest({
  suite,
  script,
  args = [],
  modules = [],
  systemd = false,
  // One processor is cheaper to emulate than two, which need atomic operations and barriers.
  cpus = 1,
  root,
}) {
  const results = resultsOf(suite);
  rmSync(results, { recursive: true, force: true });
  mkdirSync(results, { recursive: true });
  const version = fetchKernel();
  const boot = mkdtempSync(join(CACHE, 'boot-'));
  const command = [root ? '/usr/bin/node' : process.execPath, join(ROOT, script), ...args].map(
    (word) => `"${word}"`,
  );
  const init = systemd ? 'systemd' : 'shell';
  buildInitrd(boot, version, { modules, command: command.join(' '), init, root });
  const share = (tag, path, more = '') => [
    '-virtfs',
    `local,mount_tag=${tag},path=${path},security_model=none,multidevs=remap${more}`,
  ];
  const qemu = new Program('qemu-system-x86_64', [
    ...['-accel', 'tcg', '-smp', cpus, '-m', 3072, '-nic', 'none', '-nographic', '-no-reboot'],
    ...['-kernel', join(UNPACKED, `boot/vmlinuz-${version}`)],
    ...['-initrd', join(boot, 'initrd.cpio')],
    ...['-append', `console=ttyS0 quiet panic=-1 ${FAST_KERNEL} ${SYSTEMD_OPTIONS}`],
    ...share('host', '/', ',readonly=on'),
    ...share('results', results),
  ]);
  const limit = setTimeout(() => qemu.stop(), TIME_LIMIT_MS);
  await qemu.exited;
  clearTimeout(limit);
  rmSync(boot, { recursive: true });
  return qemu.stdout + qemu.stderr;
}
