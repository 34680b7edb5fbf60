// Runs in the guest. `holdline serve` takes the place of mgetty or DreamPi, on a machine whose PPP
// files were written for other uses. The callers are real pppd and chat.
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { HOLDLINE } from '../../support/program.js';
import { ALICE, BY_PAP, PPPD } from '../helpers/caller.js';
import { NEIGHBOUR, setUpMachine, writeSecrets } from '../helpers/debian.js';
import { exec, outputOf, shell, succeeds, wait } from '../shell.js';
import { runCases } from '../run-cases.js';

const OPTIONS = '/etc/ppp/options';
const STOCK_OPTIONS = readFileSync(OPTIONS, 'utf8');
const CONFIG = '/run/serve.toml';
/** Longer than the 32 s after which `serve` kills a pppd whose call has ended. */
const PAST_KILL_MS = 36_000;

const chat = (script) => `connect "chat -s -v -t 100 ${script}"`;
const allOf = (folder) =>
  readdirSync(folder)
    .map((name) => readFileSync(`${folder}/${name}`, 'latin1'))
    .join('');

function reloadWith(context, config) {
  writeFileSync(CONFIG, config);
  return context.eventAfter('reload', () => exec(process.execPath, HOLDLINE, 'reload'));
}

async function sysctls() {
  const { stdout } = await shell('cd /proc/sys/net/ipv4; grep . ip_forward conf/*/*');
  return stdout.trim().split('\n');
}

const CASES = {
  async prompt(context) {
    writeSecrets({
      chap: 'alice * wonderland *\n',
      pap: 'bob * can-we-fix-it 10.9.0.77\nerin * @login *\n',
    });
    writeFileSync(CONFIG, 'login-prompt = true');
    const caller = await context.addCaller();
    const recording = ['--record', '/run/transcripts', '--record-payload'];
    await context.startBridge('serve', '--config', CONFIG, ...recording);

    await caller.goOnline(`${chat('ogin: bob assword: can-we-fix-it')} debug`);
    const commandLines = (
      await exec('pgrep', '--list-full', '--parent', String(context.bridge.child.pid))
    ).stdout;
    await context.hangUp(caller);
    const scripted = caller.log;

    const wrongThenRight = 'ogin: erin assword: not-this-one ogin: erin assword: machine-password';
    await context.logIn(caller, chat(`'' '' ${wrongThenRight}`));
    const atOnce = await context.logIn(caller, ALICE);
    const waiting = await context.logIn(caller, `${ALICE} silent`);

    const trumpet =
      'user-prompt = "username:"\npassword-prompt = "password:"\ncommand-prompt = ">"';
    await reloadWith(context, `login-prompt = true\n${trumpet}`);
    await context.logIn(caller, chat("'' '' username: bob password: can-we-fix-it '>' ppp"));

    await context.bridge.stop();
    const { stdout, stderr } = context.bridge;
    const kept = allOf('/run/transcripts') + readFileSync(context.path('pcap'), 'latin1');
    const leaks = (kept + stdout + stderr + commandLines).match(
      /can-we-fix-it|not-this-one|machine-password/g,
    );
    return { scripted, atOnce, waiting, commandLines, leaks, hasPayload: kept.includes('alice') };
  },

  async leftovers(context) {
    const caller = await context.addCaller({ personality: 'conexant' });
    writeSecrets({ chap: 'terror * x *\n', pap: 'gretel * grM-CM-<M-CM-^_e *\nhans * grüße *\n' });
    writeFileSync(OPTIONS, 'usepeerdns\n# a comment\nipcp-accept-remote\n');
    const check = await outputOf(
      exec(process.execPath, HOLDLINE, 'serve', caller.device, '--check'),
    );

    const leftovers = `ms-dns 198.51.100.9 connect "sleep 1000" ifname isp defaultroute persist
      remotenumber 5550199 allow-number 555* require-chap dump`;
    writeFileSync(OPTIONS, `${STOCK_OPTIONS}${leftovers}\n`);
    writeFileSync(
      '/etc/ppp/ip-up.d/env',
      '#!/bin/sh\nenv > /run/env.tmp; mv /run/env.tmp /run/env\n',
      { mode: 0o755 },
    );
    writeFileSync(CONFIG, '');
    const flags = [
      '--config',
      CONFIG,
      '--dns',
      '192.0.2.53',
      '--rings',
      2,
      '--called-number',
      '5550111',
    ];
    await context.startBridge('serve', ...flags);

    const call = 'call from 5550100';
    const TERROR = 'user terror password x';
    await caller.goOnline(`${TERROR} usepeerdns debug refuse-chap refuse-pap refuse-eap`, call);
    const environment = await wait(async () => (await outputOf(exec('cat', '/run/env'))).text);
    await context.hangUp(caller);
    const msChap = caller.log;
    const umlauts = await context.logIn(caller, 'user gretel password grüße', call);
    await context.eventAfter('call-record', () => caller.dial(TERROR, 'call from 4440100'));

    await reloadWith(context, 'pppd-option = "require-mschap-v2 require-mppe maxconnect 10"');
    caller.offersCcp = true;
    const from = caller.log.length;
    await context.eventAfter('call-record', () => caller.goOnline(`${TERROR} require-mppe`, call));
    const mppe = caller.log.slice(from);

    writeFileSync(OPTIONS, 'usepeerdns\n');
    await context.eventAfter('call-record', () => caller.dial(TERROR, call));
    return { check, msChap, environment, umlauts, mppe };
  },

  async multilink(context) {
    writeSecrets({ pap: 'alice * wonderland *\n' });
    // Both modems belong to one caller. Its first pppd owns its bundle, so that one runs in a session
    // of its own, where the emulator's hang-up does not kill it.
    const pppd = (index) => `ip netns exec caller1 ${PPPD} file /run/modem-caller${index}.options`;
    const first = await context.addCaller({ exec: `setsid --fork --wait ${pppd(1)}` });
    const second = await context.addCaller({ exec: pppd(2) });
    await context.startBridge('serve', '--pppd-option', 'multilink');
    // Every pppd in the guest shares one database of bundles, so the caller's must not be ppp0 too.
    const options = `${ALICE} ${BY_PAP} multilink endpoint local:0102 unit 7`;
    await first.goOnline(options);
    await context.eventAfter('ip-up', () => second.dial(options));
    await wait(() => second.log.includes('Link attached'));
    await context.hangUp(first);
    await sleep(PAST_KILL_MS);
    const carriesOn = await first.ping();
    await context.hangUp(second);
    const pid = String(context.bridge.child.pid);
    await wait(async () => !(await succeeds(shell(`pgrep --parent ${pid} --exact pppd`))));
    return { carriesOn };
  },

  async lan(context) {
    await shell(`
      ip link add routed type veth peer name routed-peer
      echo 1 > /proc/sys/net/ipv4/conf/routed/forwarding
      echo 0 > /proc/sys/net/ipv4/conf/all/accept_redirects`);
    const before = await sysctls();
    const caller = await context.addCaller();
    const flags = ['--no-auth', '--lan', '--pool', '192.0.2.200-203'];
    const takeAddress = (verb) => shell(`ip -n neighbour address ${verb} 192.0.2.201/24 dev lan`);
    await takeAddress('add');
    const inUse = await outputOf(
      exec(process.execPath, HOLDLINE, 'serve', caller.device, ...flags),
    );
    await takeAddress('delete');

    await context.startBridge('serve', ...flags);
    await takeAddress('add');
    caller.server = '192.0.2.200';
    await caller.goOnline('defaultroute');
    const { address } = await context.bridge.event('ip-up');
    const ping = exec('ip', 'netns', 'exec', 'neighbour', 'ping', '-c1', '-W20', address);
    const reached = [await succeeds(ping), await caller.ping(NEIGHBOUR)];
    const rules = (await exec('nft', 'list', 'ruleset')).stdout;
    await context.bridge.stop();
    const left = (await shell('nft list ruleset; ip neighbour show proxy')).stdout;
    return { inUse, address, reached, rules, before, after: await sysctls(), left };
  },
};

await setUpMachine();
// Give the callers PPP files of their own. `ip netns exec` mounts this folder over /etc/ppp.
for (const name of ['caller1', 'caller2']) {
  mkdirSync(`/etc/netns/${name}`, { recursive: true });
  cpSync('/etc/ppp', `/etc/netns/${name}/ppp`, { recursive: true });
}
await runCases(CASES, async (runCase) => {
  try {
    return await runCase();
  } finally {
    writeFileSync(OPTIONS, STOCK_OPTIONS);
    rmSync('/etc/ppp/ip-up.d/env', { force: true });
  }
});
