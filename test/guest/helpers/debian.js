// Configures the guest like a user's Debian machine: host name, accounts, PPP secrets, DNS and a
// LAN.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { shell } from '../shell.js';

export const FORWARDING = '/proc/sys/net/ipv4/ip_forward';
/**
 * A LAN host in its own namespace. It has no route to the callers, so they need NAT to reach it.
 */
export const NEIGHBOUR = '192.0.2.2';

/** The entries that Debian's ppp package puts in pap-secrets, on a machine called `nas`. */
const STOCK_PAP = '*\tnas\t""\t*\nguest\tnas\t"*"\t-\nroot\tnas\t"*"\t-\n';

export function writeSecrets({ chap = '', pap = '' }) {
  writeFileSync('/etc/ppp/chap-secrets', chap);
  writeFileSync('/etc/ppp/pap-secrets', STOCK_PAP + pap);
}

export async function setUpMachine() {
  writeFileSync('/proc/sys/kernel/hostname', 'nas');
  writeSecrets({});
  rmSync('/etc/resolv.conf', { force: true });
  writeFileSync('/etc/resolv.conf', 'nameserver 127.0.0.53\n');
  mkdirSync('/run/systemd/resolve', { recursive: true });
  writeFileSync('/run/systemd/resolve/resolv.conf', `nameserver ${NEIGHBOUR}\n`);
  // The caller's pppd shares this file system. Stop it from writing its DNS server to resolv.conf.
  rmSync('/etc/ppp/ip-up.d/0000usepeerdns', { force: true });
  await shell(`
    useradd alice
    useradd erin
    echo erin:machine-password | chpasswd`);
  await addNeighbour();
}

export function addNeighbour() {
  return shell(`
    ip netns add neighbour
    ip link add lan up type veth peer name lan netns neighbour
    ip address add 192.0.2.1/24 dev lan
    ip -n neighbour address add ${NEIGHBOUR}/24 dev lan
    ip -n neighbour link set lan up`);
}
