// Runs in the guest, under systemd. Tests the units in docs/examples, installed as the manual says.
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  writeFileSync,
} from 'node:fs';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { ROOT } from '../../support/files.js';
import { ALICE } from '../helpers/caller.js';
import { FORWARDING, NEIGHBOUR, setUpMachine, writeSecrets } from '../helpers/debian.js';
import { HOLD_MS } from '../helpers/hold-times.js';
import { exec, outputOf, shell, wait } from '../shell.js';
import { runCases } from '../run-cases.js';

const PACKAGE = '/usr/local/lib/node_modules/holdline';
const CONFIG = '/etc/holdline/holdline.toml';
const IP_DOWN_MARK = '/run/ip-down-finished-for-';

/**
 * Installs an ip-down script that runs for longer than pppd waits by default. The caller's pppd runs
 * it too, so it exits at once unless the local address is the server's.
 */
function installIpDown(seconds) {
  const mark = `${IP_DOWN_MARK}$PPP_REMOTE`;
  const script = `#!/bin/sh\n[ "$PPP_LOCAL" = 10.9.0.1 ] || exit 0\n: > ${mark}.begun\nsleep ${seconds}\n: > ${mark}\n`;
  writeFileSync('/etc/ppp/ip-down.d/slow', script, { mode: 0o755 });
}

const systemctl = (...args) => exec('systemctl', ...args);
const holdline = (...args) => outputOf(exec('/usr/local/bin/holdline', ...args));
const example = (name) => readFileSync(`${ROOT}/docs/examples/${name}`, 'utf8');

function install(unit, change = (text) => text) {
  writeFileSync(`/etc/systemd/system/${unit}.service`, change(example(`${unit}.service`)));
  return systemctl('daemon-reload');
}

/**
 * Starts a unit and reloads it immediately, as a script might. Returns the result of the reload.
 */
async function start(unit) {
  await systemctl('start', unit);
  return outputOf(systemctl('reload', unit));
}

async function followEvents(context) {
  context.bridge = context.holdline('events');
  const hasTunnel = async () => (await holdline('status', '--json')).text.includes('"state":"up"');
  await wait(hasTunnel);
}

async function stop(unit, address) {
  await systemctl('stop', unit);
  const { stdout } = await systemctl('show', '--value', '-p', 'Result', unit);
  return { result: stdout.trim(), ipDownFinished: existsSync(IP_DOWN_MARK + address) };
}

const machineState = async () => ({
  rules: (await exec('nft', 'list', 'ruleset')).stdout,
  forwarding: readFileSync(FORWARDING, 'utf8').trim(),
  lanForwarding: readFileSync('/proc/sys/net/ipv4/conf/lan/forwarding', 'utf8').trim(),
  interfaces: (await exec('ip', '-o', 'link')).stdout.match(/ppp\d/g) ?? [],
  locks: readdirSync('/run/lock').filter((name) => name.startsWith('LCK')),
});

/** Installs the example for --on-event as the manual says, and returns the messages that it pushes. */
async function installPushExample() {
  const messages = [];
  const server = createServer(async (request, response) => {
    messages.push({ title: request.headers.title, body: await text(request) });
    response.end();
  });
  server.listen(8090, '127.0.0.1');
  await shell(`
    install -m 755 ${ROOT}/docs/examples/push.sh /etc/holdline/
    echo 'url = "http://127.0.0.1:8090/modems"' | install -m 640 -g holdline /dev/stdin /etc/holdline/push.curl`);
  return messages;
}

const fetchPage = async (path) => (await fetch(`http://127.0.0.1:8080/${path}`)).text();

/** Returns the page's state as soon as it satisfies `condition`. */
const pageState = (condition) =>
  wait(async () => {
    const state = JSON.parse(await fetchPage('state.json'));
    return condition(state) && state;
  });

const CASES = {
  async serve(context) {
    const caller = await context.addCaller();
    const file = CONFIG;
    const config = example('starter.toml')
      .replace('/dev/ttyACM*', caller.device)
      .replace('# nat', 'nat');
    writeFileSync(file, `${config}pppd-option = "login"\n`);
    writeSecrets({ chap: 'alice * wonderland *\n', pap: 'erin * "" *\n' });
    await install('holdline-serve');
    // Another user takes root's default folder for the control socket. The commands must skip it.
    await exec('install', '-d', '-o', 'nobody', '/tmp/holdline-0');
    const check = await holdline('check', file);
    const before = await machineState();
    const firstReload = await start('holdline-serve');
    await followEvents(context);

    await caller.goOnline(`${ALICE} defaultroute`);
    const table = (await holdline('status')).text;
    const download = await caller.downloadAcross(() => context.hold(caller, HOLD_MS));
    const reached = [await caller.ping(NEIGHBOUR)];

    await shell('nft flush ruleset');
    reached.push(await caller.ping(NEIGHBOUR));
    writeFileSync(file, `${config}pppd-option = "login"\ndns = "192.0.2.53"\npool = "10.8.0.0/24"`);
    const reload = await context.eventAfter('reload', () => systemctl('reload', 'holdline-serve'));
    reached.push(await caller.ping(NEIGHBOUR));

    await context.eventAfter('call-record', () => holdline('hangup', 'alice'));
    await caller.goOnline('user erin password machine-password usepeerdns');
    const during = await machineState();
    const stopped = await stop('holdline-serve', '10.9.0.3');
    const records = readFileSync('/var/log/holdline/calls.jsonl', 'utf8').trim().split('\n');
    return {
      ...{ check, before, firstReload, table, download, reached, reload, during, stopped },
      after: await machineState(),
      callerLog: caller.log,
      records: records.map((line) => JSON.parse(line)),
    };
  },

  /** The guest has no network, so this saves the page's states for the host to show in Chromium. */
  async page(context) {
    const caller = await context.addCaller();
    const config = example('starter.toml').replace('/dev/ttyACM*', caller.device);
    writeFileSync(CONFIG, `${config.replace('# web', 'web')}hold-timeout = "10s"\n`);
    writeSecrets({ chap: 'alice * wonderland *\n' });
    installIpDown(0);
    await shell('rm -f /var/log/holdline/*');
    await install('holdline-serve');
    await systemctl('start', 'holdline-serve');
    await followEvents(context);

    await caller.goOnline(ALICE, 'call from 5550142');
    await caller.downloadAcross(() => caller.modem.play('retrain 19200'));
    const states = { online: await pageState(({ lines }) => lines[0].call.measuredTxSpeed) };
    await context.eventAfter('call-record', () => caller.modem.play('hold'));
    await caller.modem.stop();
    states.unplugged = await pageState(({ problems }) => problems.length > 0);
    const listings = [await holdline('calls')];
    await systemctl('stop', 'holdline-serve');
    await shell('cd /var/log/holdline; mv calls.jsonl calls.jsonl.1; gzip calls.jsonl.1');
    listings.push(await holdline('calls'));
    await systemctl('start', 'holdline-serve');
    states.restarted = await pageState(() => true);
    return { states, listings };
  },

  async 'script-running'(context) {
    const caller = await context.addCaller();
    const flags = `${caller.device} --no-auth --pool 10.9.0.1-2`;
    await shell(`rm -f ${IP_DOWN_MARK}*`);
    // The script must run longer than the other unit takes to start, about 6 s in the guest.
    installIpDown(20);
    await install('holdline-serve', (unit) => unit.replace(`--config ${CONFIG}`, flags));
    await systemctl('start', 'holdline-serve');
    await caller.goOnline('');
    await caller.modem.play('hangup');
    await wait(() => existsSync(`${IP_DOWN_MARK}10.9.0.2.begun`));
    await install('holdline', (unit) =>
      unit.replace(`--config ${CONFIG}`, '/dev/none* --lns 127.0.0.1'),
    );
    // This start also stops holdline-serve, which takes as long as its script.
    await systemctl('start', 'holdline');
    const stopped = await stop('holdline-serve', '10.9.0.2');
    return { stopped, status: await holdline('status', '--json') };
  },

  async crash(context) {
    const { device } = await context.addCaller();
    const serveWith = (flags) =>
      install('holdline-serve', (unit) =>
        unit
          .replace(`--config ${CONFIG}`, `${device} ${flags}`)
          .replace('RestartSec=5', 'RestartSec=1h'),
      );
    await serveWith('--no-auth --nat');
    await systemctl('start', 'holdline-serve');
    await systemctl('kill', '--signal', 'KILL', 'holdline-serve');
    await systemctl('stop', 'holdline-serve');
    const left = await machineState();
    await serveWith('--no-auth');
    await systemctl('start', 'holdline-serve');
    const { rules, forwarding, lanForwarding } = await machineState();
    await systemctl('stop', 'holdline-serve');
    return { left, afterStart: { rules, forwarding, lanForwarding } };
  },

  async 'bridge-and-lns'(context) {
    const caller = await context.addCaller();
    writeSecrets({ chap: 'alice * wonderland *\n' });
    writeFileSync(
      '/etc/holdline/lns.toml',
      example('lns.toml').replace('192.0.2.0/24', '127.0.0.1'),
    );
    writeFileSync(
      CONFIG,
      `devices = "${caller.device}"\nlns = "127.0.0.1"\non-event = "/etc/holdline/push.sh"`,
    );
    const pushed = await installPushExample();
    await shell(`chgrp dialout ${caller.device}; chmod 660 ${caller.device}`);
    await install('holdline-lns');
    // The emulated modem is a pseudo-terminal.
    await install('holdline', (unit) =>
      unit.replace('char-ttyS rw', '$&\nDeviceAllow=char-pts rw'),
    );
    const firstReloads = [await start('holdline-lns'), await start('holdline')];
    await followEvents(context);

    caller.offersCcp = true;
    await caller.goOnline(`${ALICE} usepeerdns debug`);
    const tables = [(await holdline('status')).text, (await holdline('status', '--lns')).text];
    const hangUp = () => holdline('hangup', '--lns', 'alice');
    await context.eventAfter('call-record', hangUp);
    await caller.goOnline();
    const stopped = [await stop('holdline-lns', '10.9.0.11')];
    await wait(() => pushed.some(({ title }) => title.endsWith('tunnel-down')));
    stopped.push((await stop('holdline')).result);
    return {
      firstReloads,
      tables,
      stopped,
      pushed,
      callerLog: caller.log,
      after: await machineState(),
    };
  },
};

await setUpMachine();
// Mount the checkout where npm would install it. The units hide /home and /tmp, where the checkout
// and Node may be.
mkdirSync(PACKAGE, { recursive: true });
if (!process.execPath.startsWith('/usr/')) copyFileSync(process.execPath, '/usr/local/bin/node');
await shell(`
  mount --bind '${ROOT}' ${PACKAGE}
  chmod 755 ${PACKAGE}
  ln -sf ${PACKAGE}/bin/holdline.js /usr/local/bin/holdline
  mkdir -p /etc/holdline /var/log/holdline
  useradd --system holdline
  echo 1 > /proc/sys/net/ipv4/conf/lan/forwarding`);
await runCases(CASES, async (runCase, context) => {
  installIpDown(8);
  try {
    return await runCase();
  } finally {
    await outputOf(systemctl('stop', 'holdline-serve', 'holdline-lns', 'holdline'));
    const journal = await outputOf(exec('journalctl', '--no-pager'));
    writeFileSync(context.path('journal.log'), journal.text);
  }
});
