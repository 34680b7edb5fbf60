// Runs in the guest. Makes each call with the configs in docs/examples, and writes down
// what happened.
import { appendFileSync, copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { exec, isListening, L2TPNS_HOLD_MS, Stage, wait } from './stage.js';

const SECRET = '/run/secret';

function install(example, path, edit = (text) => text) {
  writeFileSync(
    path,
    edit(readFileSync(new URL(`../../../docs/examples/${example}`, import.meta.url), 'utf8')),
  );
}

async function prepare() {
  await exec('ip', 'link', 'set', 'lo', 'up', 'multicast', 'on');
  // In a namespace of its own, or the caller's packets would never cross the link.
  await exec('ip', 'netns', 'add', 'caller');
  mkdirSync('/run/xl2tpd');
  writeFileSync(SECRET, 'change-me\n', { mode: 0o600 });
  writeFileSync('/etc/ppp/chap-secrets', 'alice * wonderland *\n', { mode: 0o600 });
  writeFileSync('/etc/xl2tpd/l2tp-secrets', '* * change-me\n', { mode: 0o600 });
  install('options.dialin', '/etc/ppp/options.dialin', (text) =>
    text.replace('interval 10', 'interval 2'),
  );
}

async function startXl2tpd(stage, more = '') {
  install('xl2tpd.conf', '/etc/xl2tpd/xl2tpd.conf', (text) => text + more);
  stage.start('xl2tpd', 'xl2tpd', '-D');
  await wait(() => isListening(1701));
}

async function startHoldlineLns(stage) {
  const pppd = 'pppd notty nodetach file /etc/ppp/options.dialin 10.9.0.1:{address}';
  const lns = stage.holdline(
    'lns',
    '--secret-file',
    SECRET,
    '--pool',
    '10.9.0.10-10.9.0.99',
    '--call-log',
    stage.path('calls.jsonl'),
    '--exec',
    pppd,
  );
  await lns.event('listening');
  return lns;
}

async function surviveHold(stage, ...flags) {
  await stage.dialIn(...flags);
  const download = await stage.downloadAcrossHold();
  const pingAfter = await stage.ping();
  await stage.hangUp();
  return { download, pingAfter };
}

const CALLS = {
  async xl2tpd(stage) {
    await startXl2tpd(stage);
    return surviveHold(stage);
  },

  async 'xl2tpd-no-keepalive'(stage) {
    await startXl2tpd(stage);
    await stage.dialIn('--hold-keepalive', 'off');
    await stage.hold();
    await stage.bridge.event('call-record');
    return { pingAfter: await stage.ping() };
  },

  async 'xl2tpd-hidden'(stage) {
    await startXl2tpd(stage, 'challenge = yes\nhidden bit = yes\nlength bit = yes\n');
    await stage.dialIn('--secret-file', SECRET, '--hide-avps', '--called-number', '5550100');
    await stage.hangUp();
  },

  async l2tpns(stage) {
    // It sends an echo every 10 s at the most, so its limit cannot be much lower.
    install('l2tpns.conf', '/etc/l2tpns/startup-config', (text) =>
      text.replace('echo_timeout 10', 'echo_timeout 2').replace('240', '15'),
    );
    stage.holdMs = L2TPNS_HOLD_MS;
    writeFileSync('/etc/l2tpns/ip_pool', '10.9.0.128/25\n');
    appendFileSync(
      '/etc/freeradius/3.0/mods-config/files/authorize',
      'alice Cleartext-Password := "wonderland"\n',
    );
    const radius = stage.start('freeradius', 'freeradius', '-X');
    await radius.printed('Ready to process requests');
    stage.start('l2tpns', 'l2tpns');
    await wait(() => l2tpnsHasLogged('I am declaring myself the master'));
    try {
      return {
        ...(await surviveHold(
          stage,
          '--secret-file',
          SECRET,
          '--hide-avps',
          '--called-number',
          '5550100',
        )),
        accepted: radius.stdout.includes('Sent Access-Accept'),
      };
    } finally {
      copyFileSync('/var/log/l2tpns', stage.path('server.log'));
    }
  },

  async holdline(stage) {
    const lns = await startHoldlineLns(stage);
    const outcome = await surviveHold(stage, '--secret-file', SECRET);
    await lns.event('call-record');
    return outcome;
  },

  async 'xl2tpd-as-lac'(stage) {
    const lns = await startHoldlineLns(stage);
    writeFileSync(
      '/run/options.caller',
      'noauth\nnoipdefault\nnoccp\nuser alice\npassword wonderland\n',
    );
    const lac =
      '[lac holdline]\nlns = 127.0.0.1\nautodial = yes\nchallenge = yes\npppoptfile = /run/options.caller\n';
    writeFileSync('/run/lac.conf', `[global]\nport = 1702\nforce userspace = yes\n${lac}`);
    // xl2tpd must reach the LNS on this loopback, so only its pppd moves to the caller's namespace.
    copyFileSync('/usr/sbin/pppd', '/run/pppd');
    writeFileSync('/run/pppd-in-caller', '#!/bin/sh\nexec ip netns exec caller /run/pppd "$@"\n', {
      mode: 0o755,
    });
    stage.start(
      'xl2tpd',
      'unshare',
      '--mount',
      'sh',
      '-c',
      'mount --bind /run/pppd-in-caller /usr/sbin/pppd && exec xl2tpd -D -c /run/lac.conf',
    );
    await lns.event('connect');
    return { ping: await wait(() => stage.ping()) };
  },
};

function l2tpnsHasLogged(text) {
  return readFileSync('/var/log/l2tpns', { encoding: 'utf8', flag: 'a+' }).includes(text);
}

await prepare();
for (const name of process.argv.slice(2)) {
  const stage = new Stage(name);
  let outcome;
  try {
    await stage.capture();
    outcome = await CALLS[name](stage);
  } catch (error) {
    outcome = { error: error.stack };
  }
  writeFileSync(stage.path('json'), JSON.stringify({ ...outcome, events: await stage.strike() }));
}
process.exit(0);
