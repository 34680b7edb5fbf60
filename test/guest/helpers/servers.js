// Runs in the guest: sets up the access server that callers dial in to. It has its own network
// namespace, so that the host that callers download from is one hop behind it and is not slowed by
// the queues of the access server's interfaces.
import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { HOLDLINE } from '../../support/program.js';
import { RELEASED_HOLDLINE } from '../../support/release.js';

/** The address of the host that callers connect to. This process serves those connections. */
export const HOST = '10.8.0.2';
export const PPPD_OPTIONS = '/run/options';
const PPP_ADDRESS = '10.9.0.1';

const start = (context, name, ...words) =>
  context.start(name, 'ip', 'netns', 'exec', 'nas', ...words);

const holdline = (context, name, script, ...args) =>
  start(context, name, process.execPath, script, ...args, '--json', '--control', 'off');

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
  // Debian's default LCP echo settings apply. The restart timers are long because a
  // Configure-Request that is retransmitted during a slow startup would restart PPP negotiation.
  writeFileSync(PPPD_OPTIONS, 'noauth\nnoipv6\nlcp-restart 60\nipcp-restart 60\n');
}

let xl2tpd;
function startXl2tpd(context) {
  mkdirSync('/run/xl2tpd');
  writeFileSync(
    '/run/xl2tpd.conf',
    `[global]\nforce userspace = yes\n[lns default]\nlocal ip = ${PPP_ADDRESS}\n` +
      `ip range = 10.9.1.1-10.9.1.99\npppoptfile = ${PPPD_OPTIONS}\n`,
  );
  return start(context, 'xl2tpd-lns', 'xl2tpd', '-D', '-c', '/run/xl2tpd.conf').printed(
    'Listening on',
  );
}

async function bridgeToXl2tpd(context, name, script, config) {
  await (xl2tpd ??= startXl2tpd(context));
  return holdline(context, name, script, 'run', '--config', config, '--lns', '127.0.0.1');
}

/** Starts the bridge for each subject except `port`. No flag that affects the results is set. */
const BRIDGES = {
  xl2tpd: (context, config) => bridgeToXl2tpd(context, 'xl2tpd', HOLDLINE, config),
  release: (context, config) => bridgeToXl2tpd(context, 'release', RELEASED_HOLDLINE, config),
  serve: (context, config) =>
    holdline(
      context,
      'serve',
      HOLDLINE,
      ...['serve', '--config', config, '--no-auth', '--pool', '10.9.4.0/24'],
      ...['--pppd-option', `file ${PPPD_OPTIONS}`],
    ),
  async lns(context, config) {
    const address = '127.0.0.1:1702';
    const pppd = `pppd notty nodetach file ${PPPD_OPTIONS} ${PPP_ADDRESS}:{address}`;
    const flags = ['--listen', address, '--pool', '10.9.2.0/24', '--exec', pppd];
    await holdline(context, 'holdline-lns', HOLDLINE, 'lns', ...flags).event('listening');
    return holdline(context, 'lns', HOLDLINE, 'run', '--config', config, '--lns', address);
  },
};

/** Starts one bridge per subject, with all of that subject's lines, and returns the bridges. */
export function startBridges(context, lines) {
  const subjects = new Set(lines.map(({ subject }) => subject).filter((name) => name !== 'port'));
  return Promise.all(
    [...subjects].map(async (subject) => {
      const subjectLines = lines.filter((line) => line.subject === subject);
      const config = `/run/${subject}.toml`;
      const table = ({ name, device }) => `[[line]]\nname = "${name}"\ndevice = "${device}"\n`;
      writeFileSync(config, subjectLines.map(table).join(''));
      const bridge = await BRIDGES[subject](context, config);
      await Promise.race([
        Promise.all([bridge.event('tunnel-up'), bridge.event('line-ready', subjectLines.length)]),
        bridge.exited.then(() => Promise.reject(new Error(bridge.stderr))),
      ]);
      return bridge;
    }),
  );
}

/**
 * Starts pppd directly on the port, as mgetty would, and gives its interface a deep FIFO queue.
 * With Debian's default fq_codel, early drops cost an old caller up to a third of the line's
 * throughput, which would make this reference too easy to match.
 */
export async function startPppdOnPort({ context, name, device, index }) {
  const options = ['nodetach', 'local', 'ifname', `port${index}`, 'file', PPPD_OPTIONS];
  const pppd = start(
    context,
    name,
    'pppd',
    device,
    ...options,
    `${PPP_ADDRESS}:10.9.3.${index + 1}`,
  );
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
