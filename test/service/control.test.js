import fc from 'fast-check';
import { expect, test } from 'vitest';
import { missedByLns } from '../../src/cli/commands/demo.ts';
import { answerRequest } from '../../src/service/control.ts';
import { scripted } from '../support/world.js';

function bridge(options) {
  const rig = scripted(options);
  const ask = (request) => [answerRequest(rig.lac, JSON.stringify(request)), rig.run()][0];
  return { ...rig, ask };
}

test("an operator's hold and resume reach the LNS like the modem's", () => {
  const { peer, ask, call, run } = bridge();
  expect(ask({ command: 'hold', line: 'modem' })).toEqual({
    error: 'modem has no call; it is idle',
  });
  call();
  ask({ command: 'hold', line: '/dev/modem' });
  run(20_000);
  expect(ask({ command: 'status' }).status.lines).toMatchObject([
    { state: 'held', call: { hold: { remainingSeconds: 40 } } },
  ]);
  for (const request of [
    { command: 'hold' },
    { command: 'resume' },
    { command: 'resume' },
    { command: 'hold', timeout: '10s' },
    { command: 'hangup' },
  ]) {
    expect(ask({ ...request, line: 'modem' })).toHaveProperty('done');
  }
  expect([peer.reports, peer.result('CDN')[0]]).toEqual([['8005', '0000', '8001'], 3]);
});

test('a wrong request gets the cure', () => {
  const { ask, call } = bridge({ line: { holdCode: 0 } });
  call();
  expect(ask({ command: 'hold', line: 'modme' }).error).toContain('did you mean "modem"?');
  expect(ask({ command: 'hold', line: 'modem' }).error).toContain('--timeout');
});

test('fuzz: any request gets an answer', () => {
  const { lac, call } = bridge();
  call();
  const field = (...likely) => fc.oneof(fc.constantFrom(...likely), fc.jsonValue());
  const requests = fc.record(
    {
      command: field('status', 'hold', 'resume'),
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
        expect(Object.keys(answerRequest(lac, text)).join()).toBeOneOf(['status', 'done', 'error']);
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
