// Runs in the guest: sets up the access server that callers dial in to. It has its own network
// namespace, so that the host that callers download from is one hop behind it and is not slowed by
// the queues of the access server's interfaces.
import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { HOLDLINE } from '../../support/program.js';

/** The address of the host that callers connect to. This process serves those connections. */
export const HOST = '10.8.0.2';
/** Another address of that host. The path to it adds 100 ms to each round trip. */
export const FAR_HOST = '10.7.0.2';
export const PPPD_OPTIONS = '/run/options';
const PPP_ADDRESS = '10.9.0.1';

const start = (context, name, ...words) =>
  context.start(name, 'ip', 'netns', 'exec', 'nas', ...words);

const holdline = (context, name, ...args) =>
  start(context, name, process.execPath, HOLDLINE, ...args, '--json', '--control', 'off');

export function setUpNetwork() {
  const commands = `
    ip netns add nas
    ip link add host gso_max_segs 1 type veth peer name lan netns nas
    ip address add ${HOST}/24 dev host
    ip link set host up
    ip route add 10.9.0.0/16 via 10.8.0.1
    ip -n nas address add 10.8.0.1/24 dev lan
    ip -n nas link set lan up
    ip link add far type veth peer name wan netns nas
    ip address add ${FAR_HOST}/24 dev far
    ip link set far up
    ip -n nas address add 10.7.0.1/24 dev wan
    ip -n nas link set wan up
    tc -n nas qdisc add dev wan root netem delay 100ms
    ip -n nas link set lo up
    ip netns exec nas sysctl net.ipv4.ip_forward=1
    sysctl net.ipv4.tcp_no_metrics_save=1`;
  execFileSync('sh', ['-ec', commands]);
  // Debian's default LCP echo settings apply. The restart timers are long because a
  // Configure-Request that is retransmitted during a slow startup would restart PPP negotiation.
  writeFileSync(PPPD_OPTIONS, 'noauth\nnoipv6\nlcp-restart 60\nipcp-restart 60\n');
}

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

const serve = (context, name, config, pool, ...flags) =>
  holdline(
    context,
    name,
    ...['serve', '--config', config, '--no-auth', '--pool', pool],
    ...['--pppd-option', `file ${PPPD_OPTIONS}`, ...flags],
  );

/** Starts the bridge for each subject except `port`. Only `--ccp` affects the results. */
const BRIDGES = {
  async xl2tpd(context, config) {
    await startXl2tpd(context);
    return holdline(context, 'xl2tpd', 'run', '--config', config, '--lns', '127.0.0.1');
  },
  serve: (context, config) => serve(context, 'serve', config, '10.9.4.0/24'),
  serveccp: (context, config) => serve(context, 'serveccp', config, '10.9.5.0/24', '--ccp'),
  async lns(context, config) {
    const address = '127.0.0.1:1702';
    const pppd = `pppd notty nodetach file ${PPPD_OPTIONS} ${PPP_ADDRESS}:{address}`;
    const flags = ['--listen', address, '--pool', '10.9.2.0/24', '--exec', pppd];
    await holdline(context, 'holdline-lns', 'lns', ...flags).event('listening');
    return holdline(context, 'lns', 'run', '--config', config, '--lns', address);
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
 * Starts pppd directly on the port, as mgetty would. Its interface gets the queue that makes it the
 * harder reference. That is a deep FIFO, because the early drops of Debian's default, fq_codel, cost
 * an old caller up to a third of the line. But in a long transfer a modern sender fills that FIFO
 * and stalls, so there the default stays.
 */
export async function startPppdOnPort({ context, name, device, index }, { keepsDefaultQueue }) {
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
  if (keepsDefaultQueue) return;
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
