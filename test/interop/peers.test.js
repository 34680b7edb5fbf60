// Tests against real pppd, xl2tpd, l2tpns, FreeRADIUS, SoftEther and tshark. Logs are saved in
// .cache/results/peers.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { HOLD_MS } from '../guest/helpers/hold-times.js';
import { resultsOf } from '../guest/machine.js';
import { expectWholeDownload, guestSuite } from './suite.js';

const RESULTS = resultsOf('peers');
const CALLS = [
  ...['xl2tpd', 'xl2tpd-no-keepalive', 'xl2tpd-hidden', 'xl2tpd-lines'],
  ...['l2tpns', 'xl2tpd-as-lac', 'holdline', 'softether'],
];
const THROUGH_BRIDGE = CALLS.filter((name) => name !== 'xl2tpd-as-lac');

const outcome = guestSuite({
  suite: 'peers',
  cases: [...CALLS, 'conform-xl2tpd', 'conform-faulty', 'conform-holdline', 'built-in-caller'],
  modules: ['l2tp_ppp'],
});

function tshark(file, filter, ...options) {
  const output = execFileSync(
    'tshark',
    ['-n', '-r', join(RESULTS, file), '-Y', filter, ...options],
    { encoding: 'utf8', stdio: 'pipe' },
  );
  return output.split('\n').filter(Boolean);
}

const mdmstOnWire = (name) =>
  tshark(`${name}.wire.pcapng`, 'l2tp.avp.message_type == 17', '-T', 'fields', '-e', 'udp.payload');

/** Returns the types of the messages that have a Challenge Response AVP: 2 is SCCRP, 3 is SCCCN. */
const challengeResponses = (name) => [
  ...new Set(
    tshark(
      `${name}.wire.pcapng`,
      'l2tp.avp.type == 13',
      '-T',
      'fields',
      '-e',
      'l2tp.avp.message_type',
    ),
  ),
];

function expectCallSurvivedHold({ download, pingAfter, eventsOf }) {
  expectWholeDownload(download);
  expect(pingAfter).toBe(true);
  expect(eventsOf('run', 'call-record')).toMatchObject([
    { reason: 'carrier-lost', holds: [{ resumed: true }] },
  ]);
}

test('with xl2tpd, a download survives a hold longer than the echo timeout, and no MDMST is sent', () => {
  expectCallSurvivedHold(outcome('xl2tpd'));
  expect(outcome('xl2tpd').inKernel).toBe(1);
  expect(mdmstOnWire('xl2tpd')).toEqual([]);
});

test('with xl2tpd and --hold-keepalive off, the call is dropped during the hold', () => {
  const { pingAfter, eventsOf } = outcome('xl2tpd-no-keepalive');
  expect(pingAfter).toBe(false);
  expect(eventsOf('run', 'call-record')).toMatchObject([
    { reason: expect.stringMatching(/ppp-ended|peer-closed/), holds: [{ resumed: false }] },
  ]);
  expect(mdmstOnWire('xl2tpd-no-keepalive')).toEqual([]);
});

test('xl2tpd in user-space mode accepts tunnel authentication and hidden AVPs, and a hold works', () => {
  expectCallSurvivedHold(outcome('xl2tpd-hidden'));
  expect(outcome('xl2tpd-hidden').inKernel).toBe(0);
  expect(challengeResponses('xl2tpd-hidden')).toEqual(['2', '3']);
  expect(tshark('xl2tpd-hidden.wire.pcapng', 'l2tp.avp.hidden == 1')).not.toEqual([]);
});

test('with xl2tpd, a hang-up on one line does not end the calls on other lines', () => {
  const name = 'xl2tpd-lines';
  const { pings, afterOneLeft, inKernel, eventsOf } = outcome(name);
  expect([pings, afterOneLeft]).toEqual([
    [true, true, true],
    [false, true, true],
  ]);
  expect([inKernel, eventsOf('run', 'tunnel-up').length]).toEqual([3, 1]);
  expect(eventsOf('run', 'call-record').map(({ reason }) => reason)).toEqual(
    Array(5).fill('carrier-lost'),
  );
  // Five sessions ended with a CDN (type 14), and only three had reached ICCN (type 12).
  const sessions = (type) => {
    const filter = `udp.dstport == 1701 && l2tp.avp.message_type == ${type}`;
    return [
      ...new Set(tshark(`${name}.wire.pcapng`, filter, '-T', 'fields', '-e', 'l2tp.session')),
    ];
  };
  const [connected, ended] = [sessions(12), sessions(14)];
  expect([connected.length, ended.length]).toEqual([3, 5]);
  expect(ended).not.toContain('0');
});

test('with SoftEther, its outbound connections disabled, the caller logs in and survives a hold', () => {
  const { pingAfter, config, eventsOf } = outcome('softether');
  expect(config).toEqual(
    expect.arrayContaining([
      'bool Disabled true',
      'bool DisableNatTraversal true',
      'bool UseKeepConnect false',
    ]),
  );
  expect(pingAfter).toBe(true);
  expect(eventsOf('run', 'call-record')).toMatchObject([{ holds: [{ resumed: true }] }]);
  expect(mdmstOnWire('softether')).toEqual([]);
});

test('with l2tpns, the caller logs in through FreeRADIUS and survives a hold', () => {
  const call = outcome('l2tpns');
  expectCallSurvivedHold(call);
  expect(call.accepted).toBe(true);
  // l2tpns responds to the bridge's challenge, but sends no challenge of its own.
  expect(challengeResponses('l2tpns')).toEqual(['2']);
  expect(mdmstOnWire('l2tpns')).toEqual([]);
});

test('with holdline lns, a hold sends MDMST, suppresses LCP echoes, and is timed in the call record', () => {
  const call = outcome('holdline');
  expectCallSurvivedHold(call);
  expect([...new Set(mdmstOnWire('holdline').map((payload) => payload.slice(24)))]).toEqual([
    '00080000000000110008000000368005',
    '00080000000000110008000000360000',
  ]);
  const [held, resumed] = tshark(
    'holdline.wire.pcapng',
    'l2tp.avp.message_type == 17',
    '-T',
    'fields',
    '-e',
    'frame.time_relative',
  ).map(Number);
  expect(
    tshark(
      'holdline.wire.pcapng',
      `lcp && udp.srcport == 1701 && frame.time_relative > ${(held + 1).toFixed(6)} && frame.time_relative < ${resumed}`,
    ),
  ).toEqual([]);
  const record = JSON.parse(readFileSync(join(RESULTS, 'holdline.calls.jsonl'), 'utf8'));
  expect(record.heldSeconds).toBeGreaterThan(HOLD_MS / 1000);
  expect(record.heldSeconds).toBeCloseTo(resumed - held, -1);
});

test.each(['holdline', 'xl2tpd-as-lac'])(
  "in %s, SLI sends pppd's zero ACCMs to the LAC",
  (name) => {
    const maps = ['-T', 'fields', '-e', 'l2tp.avp.send_accm', '-e', 'l2tp.avp.receive_accm'];
    const [first] = tshark(`${name}.wire.pcapng`, 'l2tp.avp.message_type == 16', ...maps);
    expect(first.split('\t').map(Number)).toEqual([0, 0]);
  },
);

test('xl2tpd as a LAC connects to holdline lns', () => {
  const { ping, eventsOf } = outcome('xl2tpd-as-lac');
  expect([ping, eventsOf('lns', 'session-up').length]).toEqual([true, 1]);
});

const rowOf = ({ rows }, name) => rows.find(({ id }) => id === name);

test('conform finds xl2tpd unsupported, sends it no MDMST, and sees its pppd drop a silent caller', () => {
  const { report } = outcome('conform-xl2tpd');
  expect(report).toMatchObject({ verdict: 'unsupported', login: 'accepted' });
  expect(rowOf(report, 'silent-caller').result).toBe('dropped');
  expect(mdmstOnWire('conform-xl2tpd')).toEqual([]);
  const stopCcn = 'udp.dstport == 1701 && l2tp.avp.message_type == 4';
  expect(tshark('conform-xl2tpd.wire.pcapng', stopCcn)).not.toEqual([]);
});

test('conform fails an xl2tpd that is made to advertise RFC 3573, because it ends the call', () => {
  const { report } = outcome('conform-faulty');
  expect([report.verdict, rowOf(report, 'capability').result]).toEqual(['fails', 'pass']);
  expect(rowOf(report, 'hold').packets.map(({ name }) => name)).toEqual(
    expect.arrayContaining(['MDMST', 'CDN']),
  );
});

test('conform logs in to the pppd of holdline lns, which conforms and keeps a silent caller', () => {
  const { report } = outcome('conform-holdline');
  expect(report).toMatchObject({ verdict: 'conforms', login: 'accepted' });
  expect(report.rows.filter(({ result }) => result !== 'pass')).toMatchObject([
    { id: 'vendor-529' },
    { id: 'silent-caller', result: 'kept' },
  ]);
  // A row that could test only LCP says so. Here the kernel has answered the pings too.
  expect(rowOf(report, 'data-during-hold').detail).toBe(null);
  expect(tshark('conform-holdline.wire.pcapng', '_ws.malformed')).toEqual([]);
});

test("the emulator's built-in caller logs in to pppd by PAP, and the kernel takes its packets", () => {
  const { datagrams, eventsOf } = outcome('built-in-caller');
  expect(datagrams).toBeGreaterThanOrEqual(4);
  expect(eventsOf('run', 'call-record')).toMatchObject([
    { user: 'alice', address: expect.stringMatching(/^10\.9\.0\./), reason: 'carrier-lost' },
  ]);
});

test.each([
  ...CALLS.map((name) => `${name}.wire.pcapng`),
  ...THROUGH_BRIDGE.map((name) => `${name}.pcap`),
])('tshark finds nothing malformed in %s', (file) => {
  expect(tshark(file, 'l2tp && ppp').length).toBeGreaterThan(10);
  expect(tshark(file, '_ws.malformed')).toEqual([]);
});

test("tshark decodes Modem_Status in holdline's own capture, and finds its checksums valid", () => {
  expect(
    tshark('holdline.pcap', 'l2tp.avp.message_type', '-V').filter((line) =>
      line.includes('Modem_Status'),
    ).length,
  ).toBeGreaterThanOrEqual(2);
  const checks = ['-o', 'ip.check_checksum:TRUE', '-o', 'udp.check_checksum:TRUE'];
  expect(
    tshark(
      'holdline.pcap',
      '!(ip.checksum.status#1 == 1 && udp.checksum.status#1 == 1)',
      ...checks,
    ),
  ).toEqual([]);
});
