// Runs in the guest. Real pppd dials in to `holdline serve`, on a Debian machine as installed.
import { appendFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { HOLDLINE } from '../../support/program.js';
import { ALICE } from '../parts/caller.js';
import { exec } from '../shell.js';
import { playCases } from '../stage.js';
import { HOLD_MS } from '../parts/times.js';

const FORWARDING = '/proc/sys/net/ipv4/ip_forward';
/** A host in a namespace of its own that has no route to the callers, so only NAT reaches it. */
const NEIGHBOUR = '192.0.2.2';
const BY_PAP = 'refuse-chap refuse-mschap refuse-mschap-v2 refuse-eap';

const shell = (script) => exec('sh', '-ec', script);
const outputOf = (promise) =>
  promise.then(
    ({ stdout }) => ({ status: 0, text: stdout }),
    ({ code, stderr }) => ({ status: code, text: stderr }),
  );
const holdline = (...args) => outputOf(exec(process.execPath, HOLDLINE, ...args));

/** With no more rights than the systemd unit leaves it. */
function asInUnit() {
  const unit = new URL('../../../docs/examples/holdline-serve.service', import.meta.url);
  const kept = readFileSync(unit, 'utf8').match(/(?<=CAP_)\w+/g);
  const set = ['-all', ...kept.map((name) => `+${name.toLowerCase()}`)].join();
  return ['setpriv', '--no-new-privs', `--bounding-set=${set}`];
}

/** Whether the caller reaches the neighbour, before and after the commands that `serve` printed. */
async function followAdvice(stage, caller) {
  const { message } = stage.bridge.named('warning').find(({ code }) => code === 'forwarding-off');
  const commands = message.slice(message.indexOf('sysctl'));
  const before = [readFileSync(FORWARDING, 'utf8').trim(), await caller.ping(NEIGHBOUR)];
  // What sysctl does, as procps may not be installed.
  await shell(commands.replace(/^sysctl -w net.ipv4.ip_forward=(\d)/, `echo $1 > ${FORWARDING}`));
  const after = await caller.ping(NEIGHBOUR);
  await shell(`echo 0 > ${FORWARDING}; /usr/sbin/nft flush ruleset`);
  return { commands, before, after };
}

/** What the caller's pppd logged in a call that it had no need to hang up. */
async function tryLogin(stage, caller, options) {
  const from = caller.log.length;
  await stage.expecting('call-record', () => caller.dial(options));
  await caller.modem.play('hangup').catch(() => undefined);
  return caller.log.slice(from);
}

const CASES = {
  async logins(stage) {
    appendFileSync('/etc/ppp/chap-secrets', 'alice * wonderland *\n');
    appendFileSync('/etc/ppp/pap-secrets', 'alice * wonderland *\n');
    const caller = await stage.addCaller({ line: 'silent' });
    stage.launcher = asInUnit();
    // Short echo limits, so that the hold outlasts them.
    const echoes = ['--pppd-option', 'lcp-echo-interval 2 lcp-echo-failure 3'];
    await stage.startBridge('serve', '--answer', 'always', ...echoes);

    await caller.goOnline(`${ALICE} usepeerdns defaultroute`);
    const download = await caller.downloadAcross(() => stage.hold(caller, HOLD_MS));
    const nat = await followAdvice(stage, caller);
    const sockets = (await exec('ss', '-Hulnp')).stdout;
    await stage.hangUp(caller);
    const chap = caller.log;

    await caller.goOnline(`${ALICE} ${BY_PAP}`);
    await stage.hangUp(caller);
    const pap = caller.log.slice(chap.length);

    const refused = {
      chap: await tryLogin(stage, caller, 'user alice password wrong'),
      pap: await tryLogin(stage, caller, `user alice password wrong ${BY_PAP}`),
      stranger: await tryLogin(stage, caller, `user mallory password any ${BY_PAP}`),
      asker: await tryLogin(stage, caller, `${ALICE} require-pap name asker`),
    };
    return { download, nat, sockets, chap, pap, refused };
  },

  async 'no-auth'(stage) {
    await shell('ip address add 10.9.0.77/24 dev lan; mv /usr/sbin/nft /usr/sbin/nft.hidden');
    const caller = await stage.addCaller({ line: 'dtmf', personality: 'conexant' });
    caller.server = '172.29.9.1';
    await stage.startBridge('serve', '--answer', 'dtmf', '--no-auth');
    await shell('mv /usr/sbin/nft.hidden /usr/sbin/nft');
    await caller.goOnline('defaultroute', 'call to 5550100');
    const nat = await followAdvice(stage, caller);
    const status = await holdline('status', '--json');
    const exit = await stage.bridge.stop();
    return {
      nat,
      status,
      exit,
      linksLeft: (await exec('ip', '-o', 'link')).stdout.match(/ppp\d/g),
    };
  },

  async mistakes() {
    const args = ['serve', '/dev/null', '--no-auth', '--pppd-option', 'no-such-option'];
    return { option: await holdline(...args) };
  },
};

// The name in Debian's pap-secrets, whose line for it takes any password.
writeFileSync('/proc/sys/kernel/hostname', 'hostname');
rmSync('/etc/resolv.conf', { force: true });
writeFileSync('/etc/resolv.conf', 'nameserver 127.0.0.53\n');
mkdirSync('/run/systemd/resolve', { recursive: true });
writeFileSync('/run/systemd/resolve/resolv.conf', `nameserver ${NEIGHBOUR}\n`);
// The caller shares these files, and must not put the DNS server that it gets into them.
rmSync('/etc/ppp/ip-up.d/0000usepeerdns', { force: true });
await shell(`
  ip netns add neighbour
  ip link add lan up type veth peer name lan netns neighbour
  ip address add 192.0.2.1/24 dev lan
  ip -n neighbour address add ${NEIGHBOUR}/24 dev lan
  ip -n neighbour link set lan up`);
await playCases(CASES);
