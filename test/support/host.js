// A fake Debian machine, with the files and programs that `serve` checks.
import { endianness } from 'node:os';
import { PppdOptions } from '../../src/lns/serve/pppd-options.ts';
import { pppdCommand } from '../../src/lns/serve/pppd.ts';
import { resolveServeSettings } from '../../src/settings/serve-settings.ts';

export const [CHAP, PAP] = ['/etc/ppp/chap-secrets', '/etc/ppp/pap-secrets'];
export const OPTIONS = '/etc/ppp/options';
export const RESOLV = '/etc/resolv.conf';
export const FORWARDING = '/proc/sys/net/ipv4/ip_forward';

/** The entries of the file in Debian 12's ppp package. */
export const DEBIAN_PAP =
  '# INBOUND\n*\thostname\t""\t*\nguest\thostname\t"*"\t-\n#\t*\tpassword\n';

/** Each route is `NETWORK/MASK`, or `NETWORK/MASK/GATEWAY`. */
export function routeTable(...routes) {
  const word = (address) => {
    const bytes = Buffer.from(address.split('.').map(Number));
    return (endianness() === 'LE' ? bytes.reverse() : bytes).toString('hex').toUpperCase();
  };
  const rows = routes
    .map((route) => route.split('/').map(word))
    .map(
      ([network, mask, gateway = '00000000']) =>
        `eth0\t${network}\t${gateway}\t0001\t0\t0\t0\t${mask}\t0\t0\t0`,
    );
  return { '/proc/net/route': ['Iface\tDestination\tGateway', ...rows, ''].join('\n') };
}

export function fakeHost({ files, programs = ['pppd', 'nft'], ...more } = {}) {
  const all = {
    [CHAP]: 'alice * wonderland *\n',
    [PAP]: DEBIAN_PAP,
    [RESOLV]: 'nameserver 192.0.2.53\n',
    [FORWARDING]: '1\n',
    ...routeTable('0.0.0.0/0.0.0.0', '192.168.1.0/255.255.255.0'),
    ...files,
  };
  return {
    files: all,
    isRoot: true,
    addresses: ['127.0.0.1', '192.168.1.5'],
    read: (path) => all[path],
    list: (folder) => [
      ...new Set(
        Object.keys(all)
          .filter((path) => path.startsWith(`${folder}/`))
          .map((path) => path.slice(folder.length + 1).split('/')[0]),
      ),
    ],
    probe: () => undefined,
    find: (program) => (programs.includes(program) ? `/usr/sbin/${program}` : undefined),
    tryPppDevice: () => undefined,
    tryProgram: () => undefined,
    outputOf: () => undefined,
    write: (path, text) => void (all[path] = text),
    ...more,
  };
}

/** Returns the plan and the warnings that `serve` computes for such a machine. */
export function resolve(inputs = {}, machine = {}) {
  const { plan, warnings, bridge } = resolveServeSettings(
    { devices: ['/dev/ttyACM0'], ...inputs },
    fakeHost(machine),
  );
  return { ...plan, bridge, warnings: warnings.map(({ code, message }) => `${code}: ${message}`) };
}

/** Returns the command line of the pppd for a caller that is offered 10.9.0.7. */
export function commandFor(inputs, machine) {
  const plan = resolve(inputs, machine);
  const options = new PppdOptions(fakeHost(machine), plan.extraOptions);
  return pppdCommand(plan, { options, address: '10.9.0.7', remoteNumber: '' });
}
