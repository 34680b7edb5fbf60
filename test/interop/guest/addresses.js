// Two LNSs that listen on all addresses of a host with several, and a bridge in another network
// namespace whose own preferred address changes during a call.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startEmulator, startLns } from '../../../dist/src/index.js';
import { HOLDLINE, Program, until } from '../../support/program.js';

const [results = '/run/results'] = process.argv.slice(2);
const PATIENCE_MS = 120_000;
const wait = (probe) => until(probe, undefined, PATIENCE_MS);

const holder = new Program('unshare', ['--net', 'sleep', 'infinity']);
const { pid } = holder.child;
const FAR = ['nsenter', `--net=/proc/${pid}/ns/net`];
const run = ([program, ...args]) => execFileSync(program, args, { encoding: 'utf8' });
const near = (words) => run(['ip', ...words.split(' ')]);
const far = (words) => run([...FAR, 'ip', ...words.split(' ')]);
const farSource = () => /src (\S+)/.exec(far('route get 2001:db8::3'))[1];

async function joinNamespaces() {
  await wait(() => readlinkSync(`/proc/${pid}/ns/net`) !== readlinkSync('/proc/self/ns/net'));
  near(`link add near0 type veth peer name far0 netns ${pid}`);
  for (const address of ['192.0.2.2/24', '192.0.2.3/24']) near(`address add ${address} dev near0`);
  near('address add 2001:db8::2/64 dev near0 nodad');
  // Deprecated, so that the kernel would never choose it as a source.
  near('address add 2001:db8::3/64 dev near0 nodad preferred_lft 0');
  far('address add 192.0.2.1/24 dev far0');
  far('address add 2001:db8::10/64 dev far0 nodad');
  near('link set near0 up');
  far('link set far0 up');
  await wait(() => near('link show near0').includes('state UP'));
}

const facts = {};
const stops = [() => holder.stop()];
try {
  await joinNamespaces();
  const allow = ['192.0.2.0/24', '2001:db8::/64'];
  for (const listen of ['0.0.0.0:1701', '[::]:1702']) {
    stops.push((await startLns({ listen, allow })).stop);
  }
  near('address add 192.0.2.4/24 dev near0');
  near('address add 2001:db8::4/64 dev near0 nodad preferred_lft 0');

  const link = join(mkdtempSync(join(tmpdir(), 'addresses-')), 'modem');
  const modem = await startEmulator({ link });
  stops.push(() => modem.stop());
  facts.asked = [
    '[2001:db8::3]:1702',
    '[2001:db8::4]:1702',
    '192.0.2.3:1702',
    '192.0.2.3:1701',
    '192.0.2.4:1701',
  ];
  const flags = ['--json', '--control', 'off', ...facts.asked.flatMap((lns) => ['--lns', lns])];
  const bridge = new Program(FAR[0], [FAR[1], process.execPath, HOLDLINE, 'run', link, ...flags]);
  stops.push(() => bridge.stop());
  bridge.limitMs = PATIENCE_MS;
  await bridge.event('tunnel-up', facts.asked.length);
  await bridge.event('line-ready');

  await modem.play('call\nping');
  facts.sources = [farSource()];
  far('address add 2001:db8::11/64 dev far0 nodad');
  far('address change 2001:db8::10/64 dev far0 preferred_lft 0');
  facts.sources.push(farSource());
  await modem.play('ping\nhangup');
  await bridge.event('hangup');
  facts.events = bridge.events;
} catch (error) {
  facts.error = error.stack;
} finally {
  writeFileSync(join(results, 'facts.json'), JSON.stringify(facts));
  for (const stop of stops.reverse()) await stop();
}
