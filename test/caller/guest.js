// Runs in the guest. Each argument is SUBJECT/PERSONALITY/WORKLOAD/CALLER and gets a phone line of
// its own. All of them run at once, so they share whatever else the machine is doing.
import { writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../support/program.js';
import { openPtys } from '../support/system.js';
import { PhoneLine } from './phone-line.js';
import { PATIENCE_MS, programs, setUpNetwork, startBridges, startPppdOnPort } from './servers.js';
import { PINGING, WORKLOADS } from './workloads.js';

async function dial(line) {
  const { modem, subject } = line;
  // What mgetty does, but with no results for pppd to find in the port.
  if (subject === 'port') modem.fromHost(Buffer.from('ATE0Q1+MS=V92;+PMH=0;+PMHT=8;S0=1\r'));
  modem.ring();
  await until(() => modem.state === 'online', undefined, PATIENCE_MS);
  if (subject === 'port') await startPppdOnPort(line);
  await line.startClients({ pings: PINGING.includes(line.workload) });
}

setUpNetwork();
const names = process.argv.slice(2);
const ptys = openPtys(2 * names.length);
const lines = names.map((name, index) => {
  const [subject, personality, workload, caller] = name.split('/');
  const [port, callerPort] = ptys.slice(2 * index);
  const line = new PhoneLine({ index, port, callerPort, personality, caller });
  return Object.assign(line, { name, subject, workload });
});

const results = {};
let bridges = [];
let startedAt;
try {
  bridges = await startBridges(lines);
  await Promise.all(lines.map((line) => line.startCaller()));
  await Promise.all(lines.map(dial));
  await sleep(3000);
  startedAt = new Date().toISOString();
  const measure = async (line, index) => {
    await sleep(300 * index);
    results[line.name] = await WORKLOADS[line.workload](line).then(
      (figures) => ({ ...figures, compressedFrames: line.compressedFrames }),
      (error) => ({ error: error.message }),
    );
  };
  await Promise.race([Promise.all(lines.map(measure)), sleep(2 * PATIENCE_MS)]);
} finally {
  for (const { name, programs: own } of lines) {
    own.forEach((program, index) => programs.set(`${name}/caller${index}`, program));
  }
  for (const [name, { stdout, stderr }] of programs) {
    writeFileSync(`/run/results/${name.replaceAll('/', '-')}.log`, stdout + stderr);
  }
  const events = bridges.flatMap((bridge) => bridge.events).filter(({ time }) => time >= startedAt);
  writeFileSync('/run/results/results.json', JSON.stringify({ results, events }));
}
process.exit(0);
