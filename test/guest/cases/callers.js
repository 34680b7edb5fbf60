// Runs in the guest. Each call is named SUBJECT/PERSONALITY/WORKLOAD/CALLER, with /NUMBER if it is
// repeated, and has its own phone line. All calls run at the same time, so other load on the machine
// affects them equally.
import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../../support/program.js';
import { openPtys } from '../../support/system.js';
import { PhoneLine } from '../helpers/phone-line.js';
import { setUpNetwork, startBridges, startPppdOnPort } from '../helpers/servers.js';
import { LONG_WORKLOADS, PING_WORKLOADS, WORKLOADS } from '../helpers/workloads.js';
import { runCases } from '../run-cases.js';

const STEP_TIMEOUT_MS = 240_000;

async function dial(line) {
  const { modem, subject } = line;
  // Initialize the modem as mgetty would, but with result codes off so that pppd reads none.
  if (subject === 'port') modem.fromDte(Buffer.from('ATE0Q1+MS=V92;+PMH=0;+PMHT=8;S0=1\r'));
  modem.ring();
  await until(() => modem.state === 'online', undefined, STEP_TIMEOUT_MS);
  const keepsDefaultQueue = LONG_WORKLOADS.includes(line.workload) && !line.caller.old;
  if (subject === 'port') await startPppdOnPort(line, { keepsDefaultQueue });
  await line.startClients({ pings: PING_WORKLOADS.includes(line.workload) });
}

async function calls(context, names) {
  Object.assign(context, { limitMs: STEP_TIMEOUT_MS, leavesRunning: true });
  setUpNetwork();
  const ptys = openPtys(2 * names.length);
  const lines = names.map((name, index) => {
    const [subject, personality, workload, caller] = name.split('/');
    const [port, callerPort] = ptys.slice(2 * index);
    const line = new PhoneLine(context, { index, port, callerPort, personality, caller });
    return Object.assign(line, { name, subject, workload });
  });
  const bridges = await startBridges(context, lines);
  await Promise.all(lines.map((line) => line.startCaller()));
  await Promise.all(lines.map(dial));
  await sleep(3000);

  const startedAt = new Date().toISOString();
  const figures = new Map();
  const measure = async (line, index) => {
    await sleep(300 * index);
    const measured = WORKLOADS[line.workload](line).catch(({ message }) => ({ error: message }));
    figures.set(line, await measured);
  };
  await Promise.race([Promise.all(lines.map(measure)), sleep(2 * STEP_TIMEOUT_MS)]);
  const events = bridges.flatMap((bridge) => bridge.events).filter(({ time }) => time >= startedAt);
  const outcomeOf = (line) => ({
    ...(figures.get(line) ?? { error: 'the call did not finish' }),
    compressedFrames: line.compressedFrames,
    events: events.filter((event) => event.line === line.name),
  });
  return { calls: Object.fromEntries(lines.map((line) => [line.name, outcomeOf(line)])) };
}

await runCases({ calls });
