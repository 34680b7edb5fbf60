// Runs in the guest. Each case starts a real firewall that drops callers' packets, runs the commands
// of the `firewall` warning, and checks that a TCP connection then gets through. A veth called ppp0
// stands in for a call.
import { mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { thisHost } from '../../../dist/src/io/host.js';
import { firewallWarnings } from '../../../dist/src/lns/serve/firewall/firewall.js';
import { ROOT } from '../../support/files.js';
import { addNeighbour, FORWARDING, NEIGHBOUR } from '../helpers/debian.js';
import { exec, shell, shellOutput, succeeds, wait } from '../shell.js';
import { runCases } from '../run-cases.js';

const ROUTED = { callers: '10.9.0.2-10.9.0.254', lan: false };
const ON_LAN = { callers: '192.0.2.202-192.0.2.203', lan: true, lanDevice: 'lan' };

const connects = (from, source, to) =>
  succeeds(
    exec(
      'ip',
      'netns',
      'exec',
      from,
      'socat',
      '-u',
      '/dev/null',
      `TCP:${to}:80,bind=${source},connect-timeout=2`,
    ),
  );

async function observe(plan) {
  const [caller] = plan.callers.split('-');
  return {
    warnings: firewallWarnings(thisHost(), plan),
    outward: await connects('caller', caller, NEIGHBOUR),
    inward: await connects('neighbour', NEIGHBOUR, caller),
  };
}

async function runFix(plan) {
  const before = await observe(plan);
  for (const warning of before.warnings) await shell(warning.split('run as root: ')[1]);
  return { before, after: await observe(plan) };
}

const runBothFixes = async () => ({ routed: await runFix(ROUTED), onLan: await runFix(ON_LAN) });

const CASES = {
  async nftables() {
    await shell(`nft '
      table inet filter { chain forward { type filter hook forward priority 0; policy drop; }; }
      table ip guard {
        set trusted { type ipv4_addr; flags interval; elements = { 172.16.0.0/12 }; }
        chain through {
          type filter hook forward priority 10
          ct state vmap { established : accept, related : accept, invalid : drop }
          ip saddr @trusted accept
          iifname "ppp*" tcp dport 22 accept
          counter reject
        }
      }
      table ip filter {
        map verdicts { type ifname : verdict; elements = { "ppp0" : drop }; }
        chain forward { type filter hook forward priority 20; iifname vmap @verdicts; }
      }
      table inet limits {
        set known { type ipv4_addr; flags interval; counter; elements = { 10.0.0.0/8, 192.0.2.0/24 }; }
        set rates { type ipv4_addr; flags dynamic; }
        chain lets_callers_through {
          type filter hook forward priority 30; policy drop
          ct count over 5000 drop
          quota over 25 mbytes drop
          add @rates { ip saddr limit rate over 1000/second } drop
          ip saddr @known limit rate 1000/second accept
          ip daddr @known limit rate 1000/second accept
        }
      }'`);
    return runBothFixes();
  },

  async iptables() {
    // These are the rules of Docker, and a policy in the old kernel interface beside them.
    await shell(`
      iptables -N DOCKER-USER
      iptables -A DOCKER-USER -j RETURN
      iptables -A FORWARD -j DOCKER-USER
      iptables -A FORWARD -i docker0 ! -o docker0 -j ACCEPT
      iptables -P FORWARD DROP
      iptables-legacy -P FORWARD DROP`);
    return runBothFixes();
  },

  async ufw() {
    await shell('sed -i s/^IPV6=yes/IPV6=no/ /etc/default/ufw; ufw --force enable');
    return runBothFixes();
  },

  async firewalld(context) {
    mkdirSync('/run/dbus', { recursive: true });
    await exec('dbus-daemon', '--system');
    context.start('firewalld', 'firewalld', '--nofork', '--nopid');
    await wait(async () => (await shellOutput('nft list chains')).includes('filter_FWD_public'));
    return runBothFixes();
  },
};

// The firewalls need many kernel modules, so let the kernel load them as it goes.
rmSync('/lib/modules', { recursive: true, force: true });
symlinkSync(`${ROOT}/.cache/interop/debian/lib/modules`, '/lib/modules');
await addNeighbour();
await shell(`
  echo 1 > ${FORWARDING}
  echo 1 > /proc/sys/net/ipv4/conf/lan/proxy_arp
  ip route add default via ${NEIGHBOUR}
  ip -n neighbour route add 10.9.0.0/24 via 192.0.2.1
  ip netns add caller
  ip link add ppp0 up type veth peer name ppp0 netns caller
  ip -n caller link set ppp0 up
  for address in 10.9.0.2 192.0.2.202; do
    ip address add 10.9.0.1 peer $address dev ppp0
    ip -n caller address add $address peer 10.9.0.1 dev ppp0
  done
  ip -n caller route add default via 10.9.0.1`);
await runCases(CASES, async (runCase, context) => {
  for (const name of ['caller', 'neighbour']) {
    const listen = ['socat', '-d', '-d', '-u', 'TCP-LISTEN:80,fork,reuseaddr', '/dev/null'];
    await context.start(name, 'ip', 'netns', 'exec', name, ...listen).printed('listening on');
  }
  await shell('nft flush ruleset; iptables-legacy -F; iptables-legacy -P FORWARD ACCEPT');
  return runCase();
});
