// Runs in the guest. Real pppd dials in to `holdline serve` on a stock Debian configuration.
import { readFileSync } from 'node:fs';
import { HOLDLINE } from '../../support/program.js';
import { ALICE, BY_PAP } from '../helpers/caller.js';
import { FORWARDING, NEIGHBOUR, setUpMachine, writeSecrets } from '../helpers/debian.js';
import { exec, outputOf, shell, wait } from '../shell.js';
import { runCases } from '../run-cases.js';
import { HOLD_MS } from '../helpers/hold-times.js';

const holdline = (...args) => outputOf(exec(process.execPath, HOLDLINE, ...args));

/**
 * Runs the commands in the `forwarding-off` warning of `serve`. Returns the commands, and whether
 * the caller could reach the neighbour before and after them.
 */
async function runSuggestedCommands(context, caller) {
  const { message } = context.bridge.named('warning').find(({ code }) => code === 'forwarding-off');
  const commands = message.slice(message.indexOf('sysctl'));
  const before = [readFileSync(FORWARDING, 'utf8').trim(), await caller.ping(NEIGHBOUR)];
  // Replace sysctl with a write to /proc, because procps may not be installed.
  await shell(commands.replace(/^sysctl -w net.ipv4.ip_forward=(\d)/, `echo $1 > ${FORWARDING}`));
  const after = await caller.ping(NEIGHBOUR);
  await shell(`echo 0 > ${FORWARDING}; /usr/sbin/nft flush ruleset`);
  return { commands, before, after };
}

/** Makes a call that is expected to end by itself, and returns the log of the caller's pppd. */
async function tryLogin(context, caller, options) {
  const from = caller.log.length;
  await context.eventAfter('call-record', () => caller.dial(options));
  await caller.modem.play('hangup').catch(() => undefined);
  return caller.log.slice(from);
}

/** Returns the PID of the pppd that `parent` started, not of the child that pppd forks for I/O. */
async function pppdOf(parent) {
  return Number((await exec('pgrep', '--parent', String(parent), '--exact', 'pppd')).stdout);
}

const CASES = {
  async logins(context) {
    writeSecrets({ chap: 'alice * wonderland *\n', pap: 'alice * wonderland *\n' });
    const caller = await context.addCaller({ line: 'silent' });
    // Make the LCP echo timeout shorter than the hold.
    const echoes = ['--pppd-option', 'lcp-echo-interval 2 lcp-echo-failure 3'];
    await context.startBridge('serve', '--answer', 'always', ...echoes);

    caller.offersCcp = true;
    await caller.goOnline(`${ALICE} usepeerdns defaultroute debug`);
    const download = await caller.downloadAcross(() => context.hold(caller, HOLD_MS));
    const nat = await runSuggestedCommands(context, caller);
    const sockets = (await exec('ss', '-Hulnp')).stdout;
    await context.hangUp(caller);
    const chap = caller.log;

    const pap = await context.logIn(caller, `${ALICE} ${BY_PAP}`);

    const refused = {
      chap: await tryLogin(context, caller, 'user alice password wrong'),
      pap: await tryLogin(context, caller, `user alice password wrong ${BY_PAP}`),
      unknownUser: await tryLogin(context, caller, `user mallory password any ${BY_PAP}`),
      mutualAuth: await tryLogin(context, caller, `${ALICE} require-pap name asker`),
    };
    return { download, nat, sockets, chap, pap, refused };
  },

  async accounts(context) {
    writeSecrets({});
    const caller = await context.addCaller();
    const ERIN = 'user erin password machine-password';
    await context.startBridge('serve', '--pppd-option', 'login');
    const stock = await context.logIn(caller, ERIN);

    writeSecrets({ chap: 'alice * wonderland *\nerin * "" *\n', pap: 'erin * "" *\n' });
    await holdline('reload');
    return {
      stock,
      erin: await context.logIn(caller, ERIN),
      alice: await context.logIn(caller, ALICE),
      empty: await tryLogin(context, caller, 'user erin password ""'),
    };
  },

  async addresses(context) {
    const lines = ['alice * x *', 'bob * x 10.9.0.2', 'carol * x', 'dave * x 192.168.7.0/24'];
    writeSecrets({ chap: lines.join('\n') });
    const [first, second, third] = [
      await context.addCaller(),
      await context.addCaller(),
      await context.addCaller(),
    ];
    await context.startBridge('serve');
    await first.goOnline('user alice password x');
    await second.goOnline('user bob password x');
    for (const user of ['bob', 'carol', 'dave']) {
      await tryLogin(context, third, `user ${user} password x +ipv6`);
    }
    return { third: third.log, stillOnline: [await first.ping(), await second.ping()] };
  },

  async 'any-login'(context) {
    writeSecrets({ pap: '* * "" *\n' });
    const caller = await context.addCaller();
    const without = await holdline('serve', caller.device);
    writeSecrets({});
    await context.startBridge('serve', '--any-login');
    return {
      without,
      papLogin: await context.logIn(caller, 'user dream password cast'),
      noLogin: await context.logIn(caller, 'refuse-pap'),
    };
  },

  async ends(context) {
    const caller = await context.addCaller();
    await context.startBridge(
      'serve',
      '--no-auth',
      '--ccp',
      '--pppd-option',
      'lcp-echo-interval 1',
    );
    const endBy = async (action) => {
      await caller.goOnline('');
      await context.eventAfter('call-record', action);
    };
    const signalServer = (signal) => async () =>
      process.kill(await pppdOf(context.bridge.child.pid), signal);
    const signalCaller = (signal) => async () => process.kill(await pppdOf(process.pid), signal);
    caller.offersCcp = true;
    await endBy(async () => {
      await wait(() => caller.log.includes('compression enabled'));
      await signalServer('SIGSEGV')();
    });
    await endBy(signalServer('SIGKILL'));
    await endBy(signalCaller('SIGTERM'));
    await endBy(signalCaller('SIGSTOP'));
    return { callerLog: caller.log };
  },

  async 'other-nat'() {
    const warnings = async () => {
      const args = ['serve', '/dev/null', '--no-auth', '--check'];
      return (await exec(process.execPath, HOLDLINE, ...args)).stderr;
    };
    await shell(`
      echo 1 > ${FORWARDING}
      iptables -t nat -A POSTROUTING -s 172.17.0.0/16 ! -o docker0 -j MASQUERADE
      iptables -P FORWARD DROP`);
    const besideDocker = await warnings();
    for (const [commands] of besideDocker.matchAll(/(?<=: )(?:nft|iptables) .*/g)) {
      await shell(commands);
    }
    const afterFix = await warnings();
    await shell(`echo 0 > ${FORWARDING}; nft flush ruleset`);
    return { besideDocker, afterFix };
  },

  async 'no-auth'(context) {
    await shell('ip address add 10.9.0.77/24 dev lan; mv /usr/sbin/nft /usr/sbin/nft.hidden');
    const caller = await context.addCaller({ line: 'dtmf', personality: 'conexant' });
    caller.server = '172.29.9.1';
    await context.startBridge('serve', '--answer', 'dtmf', '--no-auth');
    await shell('mv /usr/sbin/nft.hidden /usr/sbin/nft');
    await caller.goOnline('defaultroute', 'call to 5550100');
    const nat = await runSuggestedCommands(context, caller);
    const status = await holdline('status', '--json');
    const exit = await context.bridge.stop();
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

await setUpMachine();
await runCases(CASES);
