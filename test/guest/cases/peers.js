// Runs in the guest. Makes calls to each real LNS, with the configs in docs/examples.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { appendFileSync, copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { conform, startEmulator } from '../../../dist/src/index.js';
import { optionalAvp, readPacket } from '../../support/wire.js';
import { ALICE } from '../helpers/caller.js';
import { exec, isListening, succeeds, wait } from '../shell.js';
import { runCases } from '../run-cases.js';
import { HOLD_MS, L2TPNS_HOLD_MS, SOFTETHER_HOLD_MS } from '../helpers/hold-times.js';

const SECRET = '/run/secret';
const OPTIONS = '/etc/ppp/options.dialin';
const HIDING = ['--secret-file', SECRET, '--hide-avps', '--called-number', '5550100'];
const LOGIN = { user: 'alice', password: 'wonderland' };
const USER_SPACE = 'force userspace = yes\n';

function install(example, path, edit = (text) => text) {
  const source = new URL(`../../../docs/examples/${example}`, import.meta.url);
  writeFileSync(path, edit(readFileSync(source, 'utf8')));
}

async function startXl2tpd(context, { global = '', lns = '' } = {}) {
  install(
    'xl2tpd.conf',
    '/etc/xl2tpd/xl2tpd.conf',
    (text) => text.replace('[global]\n', `$&${global}`) + lns,
  );
  const xl2tpd = context.start('xl2tpd', 'xl2tpd', '-D');
  await wait(() => isListening(1701));
  return xl2tpd;
}

const kernelSessions = () =>
  readFileSync('/proc/net/pppol2tp', 'utf8').match(/interface ppp\d/g)?.length ?? 0;

async function startHoldlineLns(context) {
  const lns = context.holdline(
    'lns',
    ...['--secret-file', SECRET, '--pool', '10.9.0.10-10.9.0.99', '--control', 'off'],
    ...['--call-log', context.path('calls.jsonl')],
    ...['--exec', `pppd notty nodetach file ${OPTIONS} 10.9.0.1:{address}`],
  );
  await lns.event('listening');
  return lns;
}

const startRun = (context, ...flags) => context.startBridge('run', '--lns', '127.0.0.1', ...flags);

async function dialIn(context, ...flags) {
  const caller = await context.addCaller();
  await startRun(context, ...flags);
  await caller.goOnline();
  return caller;
}

async function surviveHold(context, holdMs, ...flags) {
  const caller = await dialIn(context, ...flags);
  const download = await caller.downloadAcross(() => context.hold(caller, holdMs));
  const outcome = { download, pingAfter: await caller.ping(), inKernel: kernelSessions() };
  await context.hangUp(caller);
  return outcome;
}

/**
 * Uses three lines. While two have calls, the third caller twice hangs up between ICRQ and ICRP.
 */
async function overlapCalls(context) {
  install('options.dialin', OPTIONS);
  const xl2tpd = await startXl2tpd(context);
  const callers = [await context.addCaller(), await context.addCaller(), await context.addCaller()];
  const [first, second, third] = callers;
  const pings = () => Promise.all(callers.map((caller) => caller.ping()));
  const requestedCalls = () => {
    const requests = context.bridge.named('control').filter(({ message }) => message === 'ICRQ');
    return new Set(requests.map(({ ns }) => ns)).size;
  };
  await startRun(context);
  await first.goOnline();
  await second.goOnline();
  for (const nth of [3, 4]) {
    // Pause xl2tpd, so that its ICRP is certain to arrive after the hang-up.
    xl2tpd.child.kill('SIGSTOP');
    try {
      await third.dial();
      await wait(() => requestedCalls() >= nth);
      await context.eventAfter('hangup', () => third.modem.play('hangup'));
    } finally {
      xl2tpd.child.kill('SIGCONT');
    }
    await context.bridge.event('call-record', nth - 2);
  }
  await third.goOnline();
  const all = { pings: await pings(), inKernel: kernelSessions() };
  await context.hangUp(first);
  const afterOneLeft = await pings();
  await context.hangUp(third);
  await context.hangUp(second);
  return { ...all, afterOneLeft };
}

/** Relays to xl2tpd, and adds AVP 53 to its SCCRP. That makes it a real LNS with a real fault. */
async function startAdvertisingRelay() {
  const socket = createSocket('udp4');
  let lacPort;
  socket.on('message', (packet, { port }) => {
    if (port !== 1701) {
      lacPort = port;
      return socket.send(packet, 1701, '127.0.0.1');
    }
    const isSccrp = packet[0] & 0x80 && readPacket(packet).name === 'SCCRP';
    const relayed = isSccrp ? Buffer.concat([packet, optionalAvp(53)]) : packet;
    if (isSccrp) relayed.writeUInt16BE(relayed.length, 2);
    socket.send(relayed, lacPort, '127.0.0.1');
  });
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  return socket;
}

const CASES = {
  async 'conform-xl2tpd'(context) {
    await startXl2tpd(context);
    return { report: await conform('127.0.0.1', { ...LOGIN, holdFor: '1m' }) };
  },

  async 'conform-faulty'(context) {
    await startXl2tpd(context);
    const relay = await startAdvertisingRelay();
    const interruption = new AbortController();
    const onRow = ({ id }) => id === 'resume' && interruption.abort();
    const options = { ...LOGIN, onRow, signal: interruption.signal };
    const report = await conform(`127.0.0.1:${relay.address().port}`, options);
    relay.close();
    return { report };
  },

  async 'conform-holdline'(context) {
    await startHoldlineLns(context);
    return { report: await conform('127.0.0.1', { ...LOGIN, secretFile: SECRET, holdFor: '8s' }) };
  },

  async 'built-in-caller'(context) {
    install('options.dialin', OPTIONS, (text) => text.replace('require-chap', 'require-pap'));
    await startXl2tpd(context);
    const link = '/run/built-in-modem';
    const modem = await startEmulator({ link, ...LOGIN });
    const bridge = context.holdline('run', link, '--lns', '127.0.0.1');
    await bridge.event('line-ready');
    await modem.play('call\nlogin\nsend 28\nping');
    // The kernel counts a datagram here only if its headers are right, and its address is local.
    const closedPortCount = () =>
      Number(/^Udp: \d+ (\d+)/m.exec(readFileSync('/proc/net/snmp', 'utf8'))[1]);
    await wait(async () =>
      (await exec('ip', '-o', 'address', 'show', 'up')).stdout.includes('ppp'),
    );
    const before = closedPortCount();
    await modem.play('send 6000\nping');
    const datagrams = closedPortCount() - before;
    await modem.play('hangup');
    await bridge.event('call-record');
    await modem.stop();
    return { datagrams };
  },

  async xl2tpd(context) {
    await startXl2tpd(context);
    return surviveHold(context, HOLD_MS);
  },

  async 'xl2tpd-no-keepalive'(context) {
    await startXl2tpd(context);
    const caller = await dialIn(context, '--hold-keepalive', 'off');
    await caller.modem.play('hold');
    await context.bridge.event('call-record');
    return { pingAfter: await caller.ping() };
  },

  async 'xl2tpd-hidden'(context) {
    const lns = 'challenge = yes\nhidden bit = yes\nlength bit = yes\n';
    await startXl2tpd(context, { global: USER_SPACE, lns });
    return surviveHold(context, HOLD_MS, ...HIDING);
  },

  'xl2tpd-lines': overlapCalls,

  async l2tpns(context) {
    // l2tpns sends an echo at most once every 10 s, so its timeout cannot be much below 15 s.
    install('l2tpns.conf', '/etc/l2tpns/startup-config', (text) =>
      text.replace('echo_timeout 10', 'echo_timeout 2').replace('240', '15'),
    );
    writeFileSync('/etc/l2tpns/ip_pool', '10.9.0.128/25\n');
    appendFileSync(
      '/etc/freeradius/3.0/mods-config/files/authorize',
      'alice Cleartext-Password := "wonderland"\n',
    );
    const radius = context.start('freeradius', 'freeradius', '-X');
    await radius.printed('Ready to process requests');
    context.start('l2tpns', 'l2tpns');
    const log = () => readFileSync('/var/log/l2tpns', { encoding: 'utf8', flag: 'a+' });
    await wait(() => log().includes('I am declaring myself the master'));
    try {
      const outcome = await surviveHold(context, L2TPNS_HOLD_MS, ...HIDING);
      return { ...outcome, accepted: radius.stdout.includes('Sent Access-Accept') };
    } finally {
      copyFileSync('/var/log/l2tpns', context.path('server.log'));
    }
  },

  async softether(context) {
    for (const parent of ['/var/lib', '/var/log', '/run']) {
      mkdirSync(`${parent}/softether`, { recursive: true });
    }
    install('softether.config', '/var/lib/softether/vpn_server.config');
    install('softether.commands', '/run/softether.commands');
    context.start('softether', 'vpnserver', 'execsvc');
    await wait(async () => (await exec('ss', '-Htln', 'sport = :5555')).stdout);
    await exec('vpncmd', '127.0.0.1:5555', '/SERVER', '/IN:/run/softether.commands');
    await wait(() => isListening(1701));

    const caller = await context.addCaller();
    // This is SoftEther's built-in router. No host behind it is reachable, so skip the download.
    caller.server = '192.168.30.1';
    await startRun(context);
    await caller.goOnline(`${ALICE} refuse-eap defaultroute`);
    await context.hold(caller, SOFTETHER_HOLD_MS);
    const pingAfter = await succeeds(wait(() => caller.ping()));
    await context.hangUp(caller);
    // The process started above only supervises the real server. Stop the real server too, because
    // it saves its config on exit.
    const [, server] = /pid=(\d+)/.exec((await exec('ss', '-Htlnp', 'sport = :5555')).stdout);
    context.programs.get('softether').child.kill('SIGKILL');
    process.kill(Number(server));
    await wait(async () => !(await isListening(1701)));
    return {
      pingAfter,
      config: readFileSync('/var/lib/softether/vpn_server.config', 'utf8')
        .match(/^\s*bool (Disabled|DisableNatTraversal|UseKeepConnect) .*/gm)
        .map((line) => line.trim()),
    };
  },

  async holdline(context) {
    const lns = await startHoldlineLns(context);
    const outcome = await surviveHold(context, HOLD_MS, '--secret-file', SECRET);
    await lns.event('call-record');
    return outcome;
  },

  async 'xl2tpd-as-lac'(context) {
    const lns = await startHoldlineLns(context);
    const caller = await context.addCaller();
    writeFileSync('/run/options.caller', `noauth noipdefault noccp ${ALICE}\n`);
    const lac =
      '[lac holdline]\nlns = 127.0.0.1\nautodial = yes\nchallenge = yes\npppoptfile = /run/options.caller\n';
    writeFileSync('/run/lac.conf', `[global]\nport = 1702\n${USER_SPACE}${lac}`);
    // xl2tpd must reach the LNS on this loopback, so only its pppd moves to the caller's namespace.
    copyFileSync('/usr/sbin/pppd', '/run/pppd');
    const wrapper = `#!/bin/sh\nexec ip netns exec ${caller.name} /run/pppd "$@"\n`;
    writeFileSync('/run/pppd-in-caller', wrapper, { mode: 0o755 });
    const script =
      'mount --bind /run/pppd-in-caller /usr/sbin/pppd && exec xl2tpd -D -c /run/lac.conf';
    context.start('xl2tpd', 'unshare', '--mount', 'sh', '-c', script);
    await lns.event('connect');
    return { ping: await wait(() => caller.ping()) };
  },
};

mkdirSync('/run/xl2tpd');
writeFileSync(SECRET, 'change-me\n', { mode: 0o600 });
for (const protocol of ['chap', 'pap']) {
  writeFileSync(`/etc/ppp/${protocol}-secrets`, 'alice * wonderland *\n', { mode: 0o600 });
}
writeFileSync('/etc/xl2tpd/l2tp-secrets', '* * change-me\n', { mode: 0o600 });

await runCases(CASES, async (runCase, context) => {
  install('options.dialin', OPTIONS, (text) => text.replace('interval 10', 'interval 2'));
  await context.capture();
  return runCase();
});
