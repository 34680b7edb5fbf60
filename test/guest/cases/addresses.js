// Runs in the guest. Two LNSs listen on the wildcard address of a host that has several addresses.
// The bridge is in another network namespace, and its preferred source address changes during a
// call.
import { execFileSync } from 'node:child_process';
import { readlinkSync } from 'node:fs';
import { startEmulator, startLns } from '../../../dist/src/index.js';
import { Program } from '../../support/program.js';
import { wait } from '../shell.js';
import { runCases } from '../run-cases.js';

const LNS_ADDRESSES = [
  '[2001:db8::3]:1702',
  '[2001:db8::4]:1702',
  '192.0.2.3:1702',
  '192.0.2.3:1701',
  '192.0.2.4:1701',
];

const namespaceHolder = new Program('unshare', ['--net', 'sleep', 'infinity']);
const { pid } = namespaceHolder.child;
const FAR = ['nsenter', `--net=/proc/${pid}/ns/net`];
const run = ([program, ...args]) => execFileSync(program, args, { encoding: 'utf8' });
const near = (words) => run(['ip', ...words.split(' ')]);
const far = (words) => run([...FAR, 'ip', ...words.split(' ')]);
const farSource = () => /src (\S+)/.exec(far('route get 2001:db8::3'))[1];

async function joinNamespaces() {
  near(`link add near0 type veth peer name far0 netns ${pid}`);
  for (const address of ['192.0.2.2/24', '192.0.2.3/24']) near(`address add ${address} dev near0`);
  near('address add 2001:db8::2/64 dev near0 nodad');
  // Mark this address deprecated, so that the kernel never selects it as a source address.
  near('address add 2001:db8::3/64 dev near0 nodad preferred_lft 0');
  far('address add 192.0.2.1/24 dev far0');
  far('address add 2001:db8::10/64 dev far0 nodad');
  near('link set near0 up');
  far('link set far0 up');
  await wait(() => near('link show near0').includes('state UP'));
}

async function addresses(context) {
  await joinNamespaces();
  const allow = ['192.0.2.0/24', '2001:db8::/64'];
  for (const listen of ['0.0.0.0:1701', '[::]:1702']) await startLns({ listen, allow });
  near('address add 192.0.2.4/24 dev near0');
  near('address add 2001:db8::4/64 dev near0 nodad preferred_lft 0');

  const link = '/run/modem';
  const modem = await startEmulator({ link });
  context.launcher = FAR;
  const bridge = context.holdline('run', link, ...LNS_ADDRESSES.flatMap((lns) => ['--lns', lns]));
  await bridge.event('tunnel-up', LNS_ADDRESSES.length);
  await bridge.event('line-ready');

  await modem.play('call\nping');
  const sources = [farSource()];
  far('address add 2001:db8::11/64 dev far0 nodad');
  far('address change 2001:db8::10/64 dev far0 preferred_lft 0');
  sources.push(farSource());
  await modem.play('ping\nhangup');
  await bridge.event('hangup');
  return { lnsAddresses: LNS_ADDRESSES, sources, outages: bridge.named('tunnel-down') };
}

/**
 * Deletes the interface and creates it again with the same name and a new index, as happens when a
 * VPN, a VLAN or a USB network adapter comes back.
 */
async function recreated(context) {
  const makeLink = () => {
    near(
      `link add near1 address 02:00:00:00:00:01 type veth peer name far1 address 02:00:00:00:00:02 netns ${pid}`,
    );
    for (const [ip, name, address] of [
      [near, 'near1', 'fe80::1'],
      [far, 'far1', 'fe80::2'],
    ]) {
      ip(`link set ${name} addrgenmode none`);
      ip(`address add ${address}/64 dev ${name} nodad`);
      ip(`link set ${name} up`);
    }
  };
  makeLink();
  // The kernel does not select this second address as a source, so the LNS needs a socket for it.
  const addSecond = () => near('address add fe80::3/64 dev near1 nodad preferred_lft 0');
  addSecond();
  await wait(() => near('link show near1').includes('state UP'));
  for (const listen of ['[::]:1703', '[fe80::1%near1]:1704']) {
    await startLns({ listen, allow: 'fe80::/64', control: 'off' });
  }
  context.launcher = FAR;
  const lnsAddresses = ['[fe80::3%far1]:1703', '[fe80::1%far1]:1704'];
  const shortTimeouts = ['--hello-interval', '2s', '--retransmits', 2];
  const bridge = context.holdline(
    'run',
    '/dev/none*',
    ...shortTimeouts,
    ...lnsAddresses.flatMap((lns) => ['--lns', lns]),
  );
  await bridge.event('tunnel-up', 2);
  near('link delete near1');
  await bridge.event('tunnel-down', 2);
  makeLink();
  addSecond();
  await bridge.event('tunnel-up', 4);
  return { lnsAddresses };
}

await wait(() => readlinkSync(`/proc/${pid}/ns/net`) !== readlinkSync('/proc/self/ns/net'));
await runCases({ addresses, recreated });
