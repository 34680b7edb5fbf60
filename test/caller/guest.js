// Runs in the guest. Each argument is SUBJECT/PERSONALITY/WORKLOAD[/COMPRESSION[/SPEED]] and gets a
// phone line of its own. All of them run at once, so they share whatever else the machine is doing.
import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { HOLDLINE, Program, until } from '../support/program.js';
import { openPtys } from '../support/system.js';
import { PhoneLine, PPPD_OPTIONS as OPTIONS, SERVER } from './phone-line.js';
import { PINGING, WORKLOADS } from './workloads.js';

const PATIENCE_MS = 240_000;
const programs = new Map();

function start(name, command, ...args) {
  const program = new Program(command, args, { detached: true });
  programs.set(name, Object.assign(program, { limitMs: PATIENCE_MS }));
  return program;
}

const holdline = (command, ...args) =>
  start(command, process.execPath, HOLDLINE, command, '--json', '--control', 'off', ...args);

/** xl2tpd and `holdline lns`, and one bridge with no flags for all the lines that need one. */
async function startBridge(lines) {
  mkdirSync('/run/xl2tpd');
  writeFileSync(
    '/run/xl2tpd.conf',
    `[global]\nforce userspace = yes\n[lns default]\nlocal ip = ${SERVER}\n` +
      `ip range = 10.9.1.1-10.9.1.99\npppoptfile = ${OPTIONS}\n`,
  );
  const xl2tpd = start('xl2tpd', 'xl2tpd', '-D', '-c', '/run/xl2tpd.conf');
  const pppd = `pppd notty nodetach file ${OPTIONS} ${SERVER}:{address}`;
  const lns = holdline(
    'lns',
    '--listen',
    '127.0.0.1:1702',
    '--pool',
    '10.9.2.0/24',
    '--exec',
    pppd,
  );
  await Promise.all([xl2tpd.printed('Listening on'), lns.event('listening')]);

  const tables = [
    '[[lns]]\nname = "xl2tpd"\naddress = "127.0.0.1"',
    '[[lns]]\nname = "holdline"\naddress = "127.0.0.1:1702"',
    ...lines.map(
      ({ name, device, subject }) =>
        `[[line]]\nname = "${name}"\ndevice = "${device}"\nlns = ["${subject}"]`,
    ),
  ];
  writeFileSync('/run/holdline.toml', tables.join('\n'));
  const bridge = holdline('run', '--config', '/run/holdline.toml');
  await Promise.race([
    Promise.all([bridge.event('tunnel-up', 2), bridge.event('line-ready', lines.length)]),
    bridge.exited.then(() => Promise.reject(new Error(bridge.stderr))),
  ]);
}

async function dial(line, index) {
  const { modem, subject, device } = line;
  // What mgetty does, but with no results for pppd to find in the port.
  if (subject === 'port') modem.fromHost(Buffer.from('ATE0Q1+MS=V92;+PMH=0;+PMHT=8;S0=1\r'));
  modem.ring();
  await until(() => modem.state === 'online', undefined, PATIENCE_MS);
  if (subject === 'port') {
    start(
      line.name,
      'pppd',
      device,
      'nodetach',
      'local',
      'file',
      OPTIONS,
      `${SERVER}:10.9.3.${index}`,
    );
  }
  await line.startClients({ pings: PINGING.includes(line.workload) });
}

execFileSync('ip', ['link', 'set', 'lo', 'up']);
execFileSync('ip', ['address', 'add', `${SERVER}/32`, 'dev', 'lo']);
execFileSync('sysctl', ['net.ipv4.tcp_no_metrics_save=1']);
// Debian's echo settings apply. A request that is repeated in a slow start would begin PPP anew.
writeFileSync(OPTIONS, 'noauth\nnoipv6\nlcp-restart 60\nipcp-restart 60\n');

const names = process.argv.slice(2);
const ptys = openPtys(2 * names.length);
const lines = names.map((name, index) => {
  const [subject, personality, workload, compression, speed] = name.split('/');
  const [port, callerPort] = ptys.slice(2 * index);
  const options = { index, port, callerPort, personality, compression };
  const line = new PhoneLine({ ...options, ...(speed && { speed: Number(speed) }) });
  return Object.assign(line, { name, subject, workload });
});

const results = {};
let startedAt;
try {
  await startBridge(lines.filter(({ subject }) => subject !== 'port'));
  await Promise.all(lines.map((line) => line.startCaller()));
  await Promise.all(lines.map((line, index) => dial(line, index + 1)));
  await sleep(3000);
  startedAt = new Date().toISOString();
  const measure = async (line, index) => {
    await sleep(300 * index);
    results[line.name] = await WORKLOADS[line.workload](line).then(
      (figures) => ({ ...figures, compressedFrames: line.compressedFrames }),
      (error) => ({ error: error.message }),
    );
  };
  await Promise.race([Promise.all(lines.map(measure)), sleep(PATIENCE_MS)]);
} finally {
  for (const { name, programs: own } of lines) {
    own.forEach((program, index) => programs.set(`${name}/caller${index}`, program));
  }
  for (const [name, { stdout, stderr }] of programs) {
    writeFileSync(`/run/results/${name.replaceAll('/', '-')}.log`, stdout + stderr);
  }
  writeFileSync(
    '/run/results/results.json',
    JSON.stringify({
      results,
      events: programs.get('run')?.events.filter(({ time }) => time >= startedAt),
    }),
  );
}
process.exit(0);
