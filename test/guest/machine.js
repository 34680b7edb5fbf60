// pppd needs PPP in the kernel, and root. So the real peers run in a throw-away QEMU guest that
// has Debian's kernel, this machine's files under an overlay, and no network card.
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
const TIME_LIMIT_MS = 20 * 60_000;

/** What a suite's guest leaves behind: results, logs and captures. It knows it as /run/results. */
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

/** Unpacked and not installed, so that this machine's own boot is left alone. */
export function fetchKernel() {
  const done = join(UNPACKED, 'done');
  if (existsSync(done)) return readFileSync(done, 'utf8');
  if (process.arch !== 'x64') throw new Error('the interop tests need an x86-64 Debian machine');
  // With lists of its own it needs no root, and is never out of date.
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

/** How the guest goes on once it has its root, where the command is in /run/play. */
const INITS = {
  shell: 'exec /busybox switch_root /new /bin/sh /run/play',
  // Without the services and the files by which this machine would boot, or know itself a container.
  // /tmp is left as it is, since the checkout may be there.
  systemd: `
    /busybox rm -rf /new/etc/systemd/system /new/etc/fstab /new/.dockerenv
    /busybox mkdir -p /new/etc/systemd/system /new/etc/tmpfiles.d
    /busybox ln -s /dev/null /new/etc/systemd/system/tmp.mount
    /busybox ln -sf /dev/null /new/etc/tmpfiles.d/tmp.conf
    /busybox cp /play.service /new/etc/systemd/system
    exec /busybox switch_root /new /lib/systemd/systemd`,
};
/** Until the user sessions start, PAM refuses every login. */
const PLAY_SERVICE = `[Unit]
Wants=systemd-user-sessions.service
After=systemd-user-sessions.service
[Service]
ExecStart=/bin/sh /run/play
StandardOutput=tty
TTYPath=/dev/console
`;

/** A root that is not this machine's gets the checkout, and the kernel's modules to load at will. */
const furnish = () => `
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
    ${root ? furnish() : ''}
    export PATH=/usr/sbin:/usr/bin:/sbin:/bin
    /busybox cp /play /new/run
    ${INITS[init]}\n`;
  writeFileSync(join(folder, 'play'), `${command}; sync; echo o > /proc/sysrq-trigger; sleep 60\n`);
  writeFileSync(join(folder, 'play.service'), PLAY_SERVICE);
  writeFileSync(join(folder, 'init'), script, { mode: 0o755 });
  run('cpio', ['-o', '-H', 'newc', '-O', 'initrd.cpio'], {
    cwd: folder,
    input: readdirSync(folder).join('\n'),
  });
}

/**
 * Runs a script of this project with Node in a new guest, with these kernel modules loaded besides
 * PPP's, and returns its console. With `systemd`, that is the guest's first process. `root` is a
 * folder with a system of its own, in place of this machine's.
 */
export async function runInGuest({
  suite,
  script,
  args = [],
  modules = [],
  systemd = false,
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
    ...['-accel', 'tcg', '-smp', 2, '-m', 3072, '-nic', 'none', '-nographic', '-no-reboot'],
    ...['-kernel', join(UNPACKED, `boot/vmlinuz-${version}`)],
    ...['-initrd', join(boot, 'initrd.cpio')],
    ...[
      '-append',
      'console=ttyS0 quiet panic=-1 mitigations=off systemd.unit=play.service systemd.firstboot=off',
    ],
    ...share('host', '/', ',readonly=on'),
    ...share('results', results),
  ]);
  const limit = setTimeout(() => qemu.stop(), TIME_LIMIT_MS);
  await qemu.exited;
  clearTimeout(limit);
  rmSync(boot, { recursive: true });
  return qemu.stdout + qemu.stderr;
}
