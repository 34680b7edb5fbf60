// Runs in the guest. Tests the real CLI, as a non-root user, on the kernel's USB serial drivers.
import { execFileSync } from 'node:child_process';
import { appendFileSync, chmodSync, existsSync, readdirSync, rmSync, statSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Cause } from '../../../dist/src/emulator/sides.js';
import { callerOf, callIn, exchangeFrames, modemPair } from '../../support/bare-modem.js';
import { HOLDLINE, Program, until } from '../../support/program.js';
import { RECIPE, startSer2net, startSredird } from '../../support/ser2net.js';
import { avp, ip, u16 } from '../../support/wire.js';
import { CONEXANT, listenAsLns } from '../helpers/environment.js';
import { AcmModem, DIALOUT, FtdiModem } from '../helpers/usb-modems.js';
import { GUEST_TIMEOUT_MS } from '../shell.js';
import { runCases } from '../run-cases.js';

const NOBODY = 65534;
/** This is longer than the time that DCD must stay off to end a call. */
const HOLD_MS = 2500;
const USROBOTICS = '0baf:0303';

const wait = (probe) => until(probe, undefined, GUEST_TIMEOUT_MS);
const run = (command) => execFileSync('sh', ['-c', command], { encoding: 'utf8' });
const lockFiles = () => readdirSync('/run/lock');

/** The programs and adapters that the current case has started. */
let programs = [];
let adapters = [];
let peer;
let logFile;

const log = (text) => appendFileSync(logFile, text);

function start(command, args, options) {
  const program = Object.assign(new Program(command, args, options), { limitMs: GUEST_TIMEOUT_MS });
  programs.push(program);
  log(`$ ${command} ${args.join(' ')}\n`);
  for (const output of [program.child.stdout, program.child.stderr]) output.on('data', log);
  return program;
}

const holdline = (...args) =>
  start(process.execPath, [HOLDLINE, ...args], { uid: NOBODY, gid: DIALOUT });

async function probe(device) {
  const program = holdline('probe', device, '--json');
  return { status: await program.exited, stderr: program.stderr, report: program.events[0] };
}

async function plug(adapter, faults) {
  adapters.push(adapter);
  return Object.assign(await adapter.plug(), faults).allow();
}

/** Cases share one bridge, which opens each USB port as it appears, because Node starts slowly. */
let bridge;
async function startBridge(...devices) {
  bridge = holdline('run', ...devices, '--lns', 'localhost', '--json', '--control', 'off');
  await bridge.event('tunnel-up');
}
async function ensureBridge() {
  if (!bridge || bridge.status !== undefined) await startBridge('/dev/tty{ACM,USB}*');
}

/**
 * Runs `action`, then resolves to the line's next event that is called `name` and passes `test`.
 */
async function lineEventAfter(action, line, name, test = () => true) {
  const eventCount = bridge.events.length;
  await action();
  return wait(() =>
    bridge.events.slice(eventCount).find((e) => e.event === name && e.line === line && test(e)),
  );
}

async function plugReady(adapter) {
  const eventCount = bridge.events.length;
  await plug(adapter);
  const isReady = ({ event, line }) => event === 'line-ready' && line === adapter.device;
  await wait(() => bridge.events.slice(eventCount).some(isReady));
  return adapter;
}

async function timed(action, isDone) {
  const began = performance.now();
  action();
  await wait(isDone);
  return Math.round(performance.now() - began);
}

/**
 * Ends the call with a CDN from the LNS. Returns the timings and whether DTR caused the hang-up.
 */
async function clearCall(modem, line) {
  let onHookMs;
  const cdn = () => peer.sendForCall('CDN', [avp(1, u16(3))]);
  const hangUp = async () => (onHookMs = await timed(cdn, () => modem.state === 'idle'));
  const began = performance.now();
  await lineEventAfter(hangUp, line, 'line-ready');
  const readyMs = Math.round(performance.now() - began);
  return { onHookMs, readyMs, byDtr: modem.cause === Cause.dtr };
}

async function hold(modem) {
  const before = peer.reports.length;
  modem.requestHold();
  await sleep(HOLD_MS);
  const { dcd } = modem.serial.signals;
  modem.resume();
  await wait(() => peer.reports.length === before + 2);
  await exchangeFrames(callerOf(modem), peer);
  return { dcd, reports: peer.reports.slice(before) };
}

/** Holds the call without a report, so the bridge keeps writing until the kernel buffer is full. */
async function stall(adapter) {
  adapter.modem.quirks.add('silent-hold');
  adapter.modem.requestHold();
  const flood = setInterval(() => peer.sendFrame(ip(Buffer.alloc(1000, 'x'))), 200);
  await wait(() => adapter.full);
  await sleep(3000);
  clearInterval(flood);
}

async function loseCarrier(modem, line) {
  modem.quirks.add('silent-hangup');
  await lineEventAfter(() => modem.hangUp(), line, 'line-ready');
  return bridge.named('hangup').at(-1).detail;
}

async function calls(adapter) {
  await ensureBridge();
  const { modem, device } = await plugReady(adapter);
  await callIn(modem, peer);
  const held = await hold(modem);
  await stall(adapter);
  const stalled = await clearCall(modem, device);
  await callIn(modem, peer);
  const carrierLoss = await loseCarrier(modem, device);
  await callIn(modem, peer);
  const unplugged = (await lineEventAfter(() => adapter.unplug(), device, 'hangup')).reason;
  await wait(() => !lockFiles().includes(`LCK..${basename(device)}`));
  return { held, stalled, carrierLoss, unplugged };
}

/** Probes a port that has a call. Ignores FTDI request 5, which only reads the control lines. */
async function probeBusy(adapter) {
  const before = adapter.requests.length;
  const { status, stderr } = await probe(adapter.device);
  const touched = adapter.requests.slice(before).filter(({ request }) => request !== 5);
  return { status, stderr, touched, state: adapter.modem.state };
}

const CASES = {
  conexant: () => calls(new AcmModem(CONEXANT)),
  usrobotics: () => calls(new AcmModem(USROBOTICS)),
  ftdi: () => calls(new FtdiModem()),

  async 'switched-on-late'() {
    await ensureBridge();
    const adapter = await plug(new FtdiModem(['mute', 'no-cts']));
    await wait(() => adapter.dtr);
    await sleep(1500);
    await lineEventAfter(() => adapter.modem.quirks.clear(), adapter.device, 'line-ready');
    return { flowControl: adapter.flowControl, commands: adapter.modem.receivedCommands };
  },

  async 'no-cts'() {
    await ensureBridge();
    const adapter = await plugReady(new FtdiModem(['no-cts']));
    await callIn(adapter.modem, peer);
    // Remove the lock file so that only the flock remains, as when the lock folder is read-only.
    rmSync(`/run/lock/LCK..${basename(adapter.device)}`);
    const refused = await probeBusy(adapter);
    await exchangeFrames(callerOf(adapter.modem), peer);
    return { refused, flowControl: adapter.flowControl, pid: bridge.child.pid };
  },

  async helper() {
    await ensureBridge();
    const adapter = await plugReady(new FtdiModem());
    const { modem, device } = adapter;
    const signalHelper = (signal) => run(`pkill -${signal} -P ${bridge.child.pid} holdline-ports`);
    await callIn(modem, peer);
    const killed = await lineEventAfter(() => signalHelper('KILL'), device, 'warning');
    // A replacement that is stopped before it has opened the port counts as a failed start.
    const helperFiles = `ls -l /proc/$(pgrep -P ${bridge.child.pid} holdline-ports)/fd 2>&1 || true`;
    await wait(() => run(helperFiles).includes(device) || sleep(500));
    await hold(modem);
    const { flowControl } = adapter;
    let cleared;
    const stopped = await lineEventAfter(
      async () => {
        signalHelper('STOP');
        cleared = await clearCall(modem, device);
      },
      device,
      'warning',
    );
    return { warnings: [killed, stopped], flowControl, cleared };
  },

  async stuck() {
    await ensureBridge();
    const { modem, device } = await plugReady(new AcmModem(CONEXANT));
    // Use five ports with each fault, which is more than the four threads of libuv's pool.
    const faults = [{ stalled: true }, { hung: true }].flatMap((fault) => Array(5).fill(fault));
    const stuck = [];
    for (const fault of faults) stuck.push(await plug(new FtdiModem(), fault));
    const problemOf = (adapter) =>
      bridge.named('line-down').findLast(({ line }) => line === adapter.device)?.reason ?? '';
    await wait(() => stuck.every((adapter) => /AT commands|not respond/.test(problemOf(adapter))));
    await callIn(modem, peer);
    const cleared = await clearCall(modem, device);
    await callIn(modem, peer);
    const [before, blocked] = [peer.names.length, stuck.filter((one) => one.isBlocked).length];
    const exitMs = await timed(
      () => bridge.child.kill(),
      () => bridge.status !== undefined,
    );
    const stop = {
      exitMs,
      status: bridge.status,
      messages: peer.names.slice(before),
      state: modem.state,
    };
    return { cleared, blocked, stop, locks: lockFiles(), hung: problemOf(stuck.at(-1)) };
  },

  async mgetty() {
    await bridge?.stop();
    const adapter = await plug(new AcmModem(USROBOTICS));
    const { modem, device } = adapter;
    const getty = () => {
      const before = modem.receivedCommands.length;
      const args = ['-D', '-s', 115_200, '-m', '"" ATE0 OK', basename(device)];
      const program = start('/sbin/mgetty', args, { detached: true });
      return wait(
        () => modem.receivedCommands.length > before && lockFiles().length === 0 && program,
      );
    };
    const idleGetty = await getty();
    const whileIdle = await probe(device);
    await idleGetty.stop();

    const busyGetty = await getty();
    modem.ring();
    await wait(() => modem.toCaller.includes('login:'));
    const inCall = await probeBusy(adapter);
    run('mount --bind /run/lock /run/lock && mount -o remount,bind,ro /run/lock');
    adapter.allow();
    const readOnly = await probeBusy(adapter);
    await busyGetty.stop('SIGKILL');
    const left = lockFiles();
    const stale = await probe(device);
    run('umount /run/lock && rm /run/lock/LCK..*');
    return { pid: busyGetty.child.pid, whileIdle, inCall, readOnly, left, stale };
  },

  async selftest() {
    await bridge?.stop();
    const modems = modemPair('si2493', 'si2493');
    const answering = await plug(new AcmModem(USROBOTICS, modems[0]));
    // With this ID, DTR can be dropped only by setting the speed to 0.
    const caller = await plug(new AcmModem(CONEXANT, modems[1]));
    const flags = ['--caller', caller.device, '--number', '5550100', '--hold-for', '3s', '--json'];
    const program = holdline('selftest', answering.device, ...flags);
    const status = await program.exited;
    const states = modems.map(({ state }) => state);
    return { status, report: program.events.at(-1), states, locks: lockFiles() };
  },

  async 'unlocked-reader'() {
    await bridge?.stop();
    const adapter = await plug(new AcmModem(USROBOTICS));
    const { child } = start('cat', [adapter.device]);
    await wait(() => adapter.dtr);
    return { pid: child.pid, ...(await probe(adapter.device)) };
  },

  async sredird() {
    await bridge?.stop();
    const adapter = await plug(new FtdiModem());
    const line = 'rfc2217://127.0.0.1:7003';
    programs.push(await startSredird({ port: 7003, device: adapter.device }));
    await startBridge(line);
    await bridge.event('line-ready');
    await callIn(adapter.modem, peer);
    const { byDtr } = await clearCall(adapter.modem, line);
    const { dtr } = adapter;
    await bridge.stop();
    return { byDtr, dtr };
  },

  async recipe() {
    await bridge?.stop();
    const adapter = await plug(new AcmModem(CONEXANT));
    const [host, { modem, device }] = ['198.51.100.2', adapter];
    const line = `rfc2217://${host}:7001`;
    const sysctls = RECIPE.match(/net\.ipv4.*/g).map((text) => text.replaceAll(' ', ''));
    run(`set -e
      ip netns add rack
      ip link add rack up type veth peer name rack netns rack
      ip address add 198.51.100.1/24 dev rack
      ip -n rack address add ${host}/24 dev rack
      ip -n rack link set rack up
      ip netns exec rack sysctl ${sysctls.join(' ')}`);
    const launcher = ['ip', 'netns', 'exec', 'rack'];
    const server = await startSer2net({ scheme: 'rfc2217', host, port: 7001, device, launcher });
    programs.push(server);
    await startBridge(line);
    await bridge.event('line-ready');

    await callIn(modem, peer);
    const { stderr: refused } = await probe(line);
    const held = await hold(modem);

    // Pause ser2net while no data is in flight, so that only the acknowledgement of DTR is delayed.
    await sleep(5000);
    server.child.kill('SIGSTOP');
    setTimeout(() => server.child.kill('SIGCONT'), 3500);
    await clearCall(modem, line);
    const { dtr } = adapter;

    // Remove the server's address, so that neither end sees the other close the connection.
    await lineEventAfter(() => run('ip -n rack address flush dev rack'), line, 'line-down');
    await sleep(3000);
    await lineEventAfter(
      () => run(`ip -n rack address add ${host}/24 dev rack`),
      line,
      'line-ready',
    );
    await callIn(modem, peer);
    await bridge.stop();
    return { refused, held, dtr, calls: bridge.named('hangup').map(({ reason }) => reason) };
  },

  async ser2net() {
    await bridge?.stop();
    const [telnet, raw] = [await plug(new FtdiModem()), await plug(new FtdiModem())];
    const [host, { modem }] = ['192.0.2.1', telnet];
    const [line, rawLine] = [`rfc2217://${host}:7001`, `tcp://${host}:7002`];
    run(`ip address add ${host} dev lo`);
    programs.push(
      await startSer2net({ scheme: 'rfc2217', host, port: 7001, device: telnet.device }),
      await startSer2net({ scheme: 'tcp', host, port: 7002, device: raw.device }),
    );
    await startBridge(line, rawLine);
    await bridge.event('line-ready', 2);
    const { flowControl } = telnet;
    await callIn(modem, peer);
    const held = await hold(modem);
    const cleared = await clearCall(modem, line);
    await callIn(modem, peer);
    // The bridge uses DCD only after it has seen DCD on, and ser2net polls DCD once a second.
    await sleep(4000);
    const carrierLoss = await loseCarrier(modem, line);
    await callIn(modem, peer);
    await stall(telnet);
    const stalled = await clearCall(modem, line);

    // Make the server unreachable with data in flight, a state in which TCP keepalive does not run.
    await callIn(raw.modem, peer);
    const removeServerAddress = () => {
      run(`ip address del ${host}/32 dev lo`);
      peer.sendFrame(ip('lost'));
    };
    const { reason } = await lineEventAfter(removeServerAddress, rawLine, 'line-down');
    await bridge.stop();
    return { flowControl, held, cleared, carrierLoss, stalled, unreachable: reason };
  },
};

async function prepare() {
  chmodSync('/run/lock', 0o1777);
  // The checkout or Node may be in root's home folder, so make their parent folders accessible to
  // all users. The overlay keeps this change inside the guest.
  for (let path of [HOLDLINE, process.execPath]) {
    while ((path = dirname(path)) !== '/') chmodSync(path, statSync(path).mode | 0o5);
  }
  peer = await listenAsLns();
}

await prepare();
await runCases(CASES, async (runCase, context) => {
  logFile = context.path('log');
  try {
    return await runCase();
  } finally {
    for (const { modem } of adapters) log(`${modem.receivedCommands.join(' ')}\n`);
    for (const adapter of adapters) adapter.unplug();
    for (const program of programs) if (program !== bridge) await program.stop();
    await wait(() => adapters.every(({ device }) => !existsSync(device)));
    [programs, adapters] = [[], []];
  }
});
