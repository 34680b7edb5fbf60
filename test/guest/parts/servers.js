// Runs in the guest: the machine that callers dial in to. It is a namespace of its own, so that the
// hosts they fetch from are a hop behind it, and its interfaces' queues cannot slow those down.
import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { HOLDLINE } from '../../support/program.js';
import { RELEASED_HOLDLINE } from '../../support/release.js';

/** The host that callers talk to. It is this process. */
export const HOST = '10.8.0.2';
export const PPPD_OPTIONS = '/run/options';
const PPP_ADDRESS = '10.9.0.1';

const start = (stage, name, ...words) => stage.start(name, 'ip', 'netns', 'exec', 'nas', ...words);

const holdline = (stage, name, script, ...args) =>
  start(stage, name, process.execPath, script, ...args, '--json', '--control', 'off');

export function setUpNetwork() {
  const commands = `
    ip netns add nas
    ip link add host gso_max_segs 1 type veth peer name lan netns nas
    ip address add ${HOST}/24 dev host
    ip link set host up
    ip route add 10.9.0.0/16 via 10.8.0.1
    ip -n nas address add 10.8.0.1/24 dev lan
    ip -n nas link set lan up
    ip -n nas link set lo up
    ip netns exec nas sysctl net.ipv4.ip_forward=1
    sysctl net.ipv4.tcp_no_metrics_save=1`;
  execFileSync('sh', ['-ec', commands]);
  // Debian's echo settings apply. A request that is repeated in a slow start would begin PPP anew.
  writeFileSync(PPPD_OPTIONS, 'noauth\nnoipv6\nlcp-restart 60\nipcp-restart 60\n');
}

let xl2tpd;
function startXl2tpd(stage) {
  mkdirSync('/run/xl2tpd');
  writeFileSync(
    '/run/xl2tpd.conf',
    `[global]\nforce userspace = yes\n[lns default]\nlocal ip = ${PPP_ADDRESS}\n` +
      `ip range = 10.9.1.1-10.9.1.99\npppoptfile = ${PPPD_OPTIONS}\n`,
  );
  return start(stage, 'xl2tpd-lns', 'xl2tpd', '-D', '-c', '/run/xl2tpd.conf').printed(
    'Listening on',
  );
}

async function bridgeToXl2tpd(stage, name, script, config) {
  await (xl2tpd ??= startXl2tpd(stage));
  return holdline(stage, name, script, 'run', '--config', config, '--lns', '127.0.0.1');
}

/** Each subject but `port` is a bridge, with no flag that bears on the figures. */
const BRIDGES = {
  xl2tpd: (stage, config) => bridgeToXl2tpd(stage, 'xl2tpd', HOLDLINE, config),
  release: (stage, config) => bridgeToXl2tpd(stage, 'release', RELEASED_HOLDLINE, config),
  serve: (stage, config) =>
    holdline(
      stage,
      'serve',
      HOLDLINE,
      ...['serve', '--config', config, '--no-auth', '--pool', '10.9.4.0/24'],
      ...['--pppd-option', `file ${PPPD_OPTIONS}`],
    ),
  async lns(stage, config) {
    const address = '127.0.0.1:1702';
    const pppd = `pppd notty nodetach file ${PPPD_OPTIONS} ${PPP_ADDRESS}:{address}`;
    const flags = ['--listen', address, '--pool', '10.9.2.0/24', '--exec', pppd];
    await holdline(stage, 'holdline-lns', HOLDLINE, 'lns', ...flags).event('listening');
    return holdline(stage, 'lns', HOLDLINE, 'run', '--config', config, '--lns', address);
  },
};

/** Starts one bridge for all the lines of each subject, and returns them. */
export function startBridges(stage, lines) {
  const subjects = new Set(lines.map(({ subject }) => subject).filter((name) => name !== 'port'));
  return Promise.all(
    [...subjects].map(async (subject) => {
      const own = lines.filter((line) => line.subject === subject);
      const config = `/run/${subject}.toml`;
      const table = ({ name, device }) => `[[line]]\nname = "${name}"\ndevice = "${device}"\n`;
      writeFileSync(config, own.map(table).join(''));
      const bridge = await BRIDGES[subject](stage, config);
      await Promise.race([
        Promise.all([bridge.event('tunnel-up'), bridge.event('line-ready', own.length)]),
        bridge.exited.then(() => Promise.reject(new Error(bridge.stderr))),
      ]);
      return bridge;
    }),
  );
}

/**
 * What mgetty leaves, but with a plain deep queue. The early drops of Debian's fq_codel cost an old
 * caller up to a third of the line, which would make the yardstick too easy.
 */
export async function startPppdOnPort({ stage, name, device, index }) {
  const options = ['nodetach', 'local', 'ifname', `port${index}`, 'file', PPPD_OPTIONS];
  const pppd = start(stage, name, 'pppd', device, ...options, `${PPP_ADDRESS}:10.9.3.${index + 1}`);
  await pppd.printed('remote IP address');
  execFileSync('tc', [
    '-n',
    'nas',
    'qdisc',
    'replace',
    'dev',
    `port${index}`,
    'root',
    'pfifo',
    'limit',
    100,
  ]);
}
