// Real pppd, xl2tpd, l2tpns, FreeRADIUS and tshark. Their logs stay in .cache/results/peers.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { HOLD_MS } from './guest/stage.js';
import { resultsOf, runInGuest } from './machine.js';

const RESULTS = resultsOf('peers');
const THROUGH_BRIDGE = ['xl2tpd', 'xl2tpd-no-keepalive', 'xl2tpd-hidden', 'l2tpns', 'holdline'];
const CALLS = [...THROUGH_BRIDGE, 'xl2tpd-as-lac'];

let guestConsole;
beforeAll(async () => {
  guestConsole = await runInGuest({
    suite: 'peers',
    script: 'test/interop/guest/calls.js',
    args: CALLS,
  });
});

function outcome(name) {
  const file = join(RESULTS, `${name}.json`);
  if (!existsSync(file)) throw new Error(`the guest did not make this call:\n${guestConsole}`);
  const { error, events, ...facts } = JSON.parse(readFileSync(file, 'utf8'));
  if (error) throw new Error(error);
  return {
    ...facts,
    seen: (program, wanted) => events[program].filter(({ event }) => event === wanted),
  };
}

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

/** The types of the messages that answered a challenge: 2 is SCCRP, and 3 is SCCCN. */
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

function expectSurvival({ download, pingAfter, seen }) {
  expect(download.shareBeforeHold).toBeLessThan(0.8);
  expect([download.received, pingAfter]).toEqual([download.sent, true]);
  expect(seen('run', 'call-record')).toMatchObject([
    { reason: 'carrier-lost', holds: [{ resumed: true }] },
  ]);
}

test('with xl2tpd, a download survives a hold past the echo limit, and no MDMST is sent', () => {
  expectSurvival(outcome('xl2tpd'));
  expect(mdmstOnWire('xl2tpd')).toEqual([]);
});

test('with --hold-keepalive off, the same call dies during the hold', () => {
  const { pingAfter, seen } = outcome('xl2tpd-no-keepalive');
  expect(pingAfter).toBe(false);
  expect(seen('run', 'call-record')).toMatchObject([
    { reason: expect.stringMatching(/ppp-ended|peer-closed/), holds: [{ resumed: false }] },
  ]);
  expect(mdmstOnWire('xl2tpd-no-keepalive')).toEqual([]);
});

test('xl2tpd takes our tunnel authentication and hidden AVPs', () => {
  expect(outcome('xl2tpd-hidden').seen('run', 'call-record')).toMatchObject([
    { reason: 'carrier-lost' },
  ]);
  expect(challengeResponses('xl2tpd-hidden')).toEqual(['2', '3']);
  expect(tshark('xl2tpd-hidden.wire.pcapng', 'l2tp.avp.hidden == 1')).not.toEqual([]);
});

test('with l2tpns, the caller logs in through FreeRADIUS and survives a hold', () => {
  const call = outcome('l2tpns');
  expectSurvival(call);
  expect(call.accepted).toBe(true);
  // l2tpns answers our challenge, and sends none of its own.
  expect(challengeResponses('l2tpns')).toEqual(['2']);
  expect(mdmstOnWire('l2tpns')).toEqual([]);
});

test('with holdline lns, MDMST is on the wire, no echo is, and the record has the held seconds', () => {
  const call = outcome('holdline');
  expectSurvival(call);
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
      `ppp && udp.srcport == 1701 && frame.time_relative > ${held + 1} && frame.time_relative < ${resumed}`,
    ),
  ).toEqual([]);
  const record = JSON.parse(readFileSync(join(RESULTS, 'holdline.calls.jsonl'), 'utf8'));
  expect(record.heldSeconds).toBeGreaterThan(HOLD_MS / 1000);
  expect(record.heldSeconds).toBeCloseTo(resumed - held, -1);
});

test('xl2tpd as a LAC connects to holdline lns', () => {
  const { ping, seen } = outcome('xl2tpd-as-lac');
  expect([ping, seen('lns', 'session-up').length]).toEqual([true, 1]);
});

test.each([
  ...CALLS.map((name) => `${name}.wire.pcapng`),
  ...THROUGH_BRIDGE.map((name) => `${name}.pcap`),
])('tshark finds nothing malformed in %s', (file) => {
  expect(tshark(file, 'l2tp && ppp').length).toBeGreaterThan(10);
  expect(tshark(file, '_ws.malformed')).toEqual([]);
});

test("tshark names Modem_Status in holdline's own capture, and finds its checksums right", () => {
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
