// Tests real pppd and TCP across a 70 s hold, with the bridge's default settings. The benchmark
// measures how long the recovery takes.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { measureCalls } from '../guest/run-suite.js';
import { expectLikeLinux } from '../support/linux-vj.js';
import { hex } from '../support/wire.js';
import { resultsOf } from '../guest/machine.js';

const CALLS = [
  'xl2tpd/conexant/both/linux',
  'xl2tpd/si2493/both/old',
  'xl2tpd/conexant/both/ccp',
  'serve/conexant/both/old576',
  'lns/si2493/both/linux',
  'lns/si2493/both/oldccp',
  'serveccp/si2493/both/ccp',
];

const LINUX_TO_LINUX = 'port/conexant/compression/old576';

let calls;
beforeAll(async () => {
  calls = await measureCalls([...CALLS, LINUX_TO_LINUX]);
});

test.each(CALLS)('%s: a chat and a download survive a hold, and the data is intact', (name) => {
  const { error, events, compressedFrames } = calls[name];
  const named = (wanted) => events.filter(({ event }) => event === wanted);
  expect(error).toBeUndefined();
  expect(compressedFrames > 0).toBe(!name.endsWith('linux'));
  expect(named('hangup')).toEqual([]);
  expect(Math.max(...named('resume').map(({ heldSeconds }) => heldSeconds))).toBeGreaterThan(50);
  expect(named('hold').at(-1).inferred).toBe(name.includes('conexant'));
  expect(named('mdmst').length > 0).toBe(!name.startsWith('xl2tpd'));
});

/** Yields the incoming TCP packets that VJ can compress, from a Linux cooked (SLL) capture. */
function* compressiblePackets(pcap) {
  for (let at = 24; at < pcap.length; at += 16 + pcap.readUInt32LE(at + 8)) {
    const record = pcap.subarray(at + 16, at + 16 + pcap.readUInt32LE(at + 8));
    const packet = record.subarray(16);
    if (record[1] === 0 && packet[9] === 6 && (packet[33] & 0x17) === 0x10) yield packet;
  }
}

test("VJ decompression and compression give the same bytes as Linux's", () => {
  const { error, vjFrames } = calls[LINUX_TO_LINUX];
  expect(error).toBeUndefined();
  const path = (name) => join(resultsOf('callers'), name);
  const packets = [...compressiblePackets(readFileSync(path('vj.pcap')))];
  const rows = vjFrames.map((frame, index) => `${frame} ${packets[index]?.toString('hex')}\n`);
  writeFileSync(path('linux-vj.txt'), rows.join(''));
  expectLikeLinux(vjFrames.map(hex), packets);
});
