import fc from 'fast-check';
import { expect, test } from 'vitest';
import { missedByLns } from '../../src/cli/commands/demo.ts';
import { handleControlRequest } from '../../src/service/common/control.ts';
import { configuredBridge } from '../support/configured-bridge.js';

function bridge(t, holdTimeout = '1m') {
  const line = `[[line]]\ndevice = "/dev/modem"\nname = "modem"\nhold-timeout = "${holdTimeout}"`;
  const rig = configuredBridge(t, `lns = "192.0.2.2"\n${line}`);
  return { ...rig, call: () => rig.call('/dev/modem') };
}

test("an operator's hold and resume are reported to the LNS like those of the modem", (t) => {
  const { peer, request, call, run } = bridge(t);
  expect(request({ command: 'hold', line: 'modem' })).toEqual({
    error: 'modem has no call; it is idle',
  });
  call();
  request({ command: 'hold', line: '/dev/modem' });
  run(20_000);
  expect(request({ command: 'status' }).status.lines).toMatchObject([
    { state: 'held', call: { hold: { remainingSeconds: 40 } } },
  ]);
  for (const fields of [
    { command: 'hold' },
    { command: 'resume' },
    { command: 'resume' },
    { command: 'hold', timeout: '10s' },
    { command: 'hangup' },
  ]) {
    expect(request({ ...fields, line: 'modem' })).toHaveProperty('done');
  }
  expect([peer.reports, peer.result('CDN')[0]]).toEqual([['8005', '0000', '8001'], 3]);
});

test('an invalid request gets an error with a hint', (t) => {
  const { request, call } = bridge(t, 'deny');
  call();
  expect(request({ command: 'hold', line: 'modme' }).error).toContain('did you mean "modem"?');
  expect(request({ command: 'hold', line: 'modem' }).error).toContain('--timeout');
  expect(request({ command: 'drain', line: 'support' }).error).toContain('choose from: modem');
  expect(request({ command: 'drain', line: 7 }).error).toBe('"line" must be text');
  expect(request({ command: 'status' }).status.draining).toBe(false);
});

test('answer picks up without a ring, and gives a reason if the line has a call', (t) => {
  const { request, modem, peer, run } = bridge(t);
  expect(request({ command: 'answer', line: 'modem' })).toEqual({ done: 'modem: answering' });
  expect(modem('/dev/modem').commands.at(-1)).toBe('ATA');
  modem('/dev/modem').say('CONNECT 33600');
  run();
  expect(peer.names).toContain('ICCN');
  expect(request({ command: 'answer', line: 'modem' }).error).toMatch(/^cannot answer on modem: /);
});

test('fuzz: any request gets a response', (t) => {
  const { bridge: service, call } = bridge(t);
  call();
  const field = (...likely) => fc.oneof(fc.constantFrom(...likely), fc.jsonValue());
  const requests = fc.record(
    {
      command: field('status', 'hold', 'resume', 'answer', 'drain', 'undrain'),
      line: field('modem', '', '\0'),
      timeout: field('1m', 'deny'),
    },
    { requiredKeys: [] },
  );
  fc.assert(
    fc.property(
      fc.oneof(
        fc.string({ unit: 'binary' }),
        fc.json(),
        requests.map((request) => JSON.stringify(request)),
      ),
      (text) => {
        expect(Object.keys(handleControlRequest(service, text))[0]).toBeOneOf([
          'status',
          'done',
          'error',
        ]);
      },
    ),
    { numRuns: 2000 },
  );
});

test('the demo fails unless the LNS saw the hold, the resume and the hang-up', () => {
  const events = [
    { event: 'hold', timeoutCode: 5 },
    { event: 'resume' },
    { event: 'hangup', reason: 'peer-closed' },
  ];
  expect([0, 1, 2, 3].map((missing) => missedByLns(events.toSpliced(missing, 1)))).toEqual([
    'the hold',
    'the resume',
    'the hang-up',
    undefined,
  ]);
});
