// Under `serve`, pppd asks every 10 s and the bridge judges the answers.
import { expect, test } from 'vitest';
import { LNS_MAGIC, pppCall, replyTo } from '../support/ppp-call.js';
import { ip, lcp } from '../support/wire.js';

function call(options) {
  const rig = pppCall({ lns: { isOwn: true }, personality: 'si2493', ...options });
  let id = 0;
  /** Returns why the call has ended, if it has. */
  const wait = (seconds, each) => {
    for (let passed = 0; passed < seconds && !rig.log.last('hangup'); passed += 10) {
      rig.peer.sendFrame(lcp(9, id++ & 0xff, LNS_MAGIC));
      each?.();
      rig.run(10_000);
    }
    return rig.log.last('hangup')?.reason;
  };
  return { ...rig, wait };
}

const MODEMS = ['si2493', 'conexant'];

test.each(MODEMS)('on a %s, a caller that answers no echoes stays online', (personality) => {
  expect(call({ personality, answers: false }).wait(3600)).toBeUndefined();
});

test('it does so after a hold, in which others answered for it', () => {
  const { wait, modem, log } = call({ answers: false });
  modem.requestHold();
  wait(40);
  modem.resume();
  expect([wait(600), log.named('resume').length]).toEqual([undefined, 1]);
});

test('one that has died is hung up after two minutes, and not by another LNS', () => {
  const [own, other] = [call(), call({ lns: {} })];
  for (const { wait, caller } of [own, other]) {
    wait(20);
    caller.answers = false;
  }
  expect([own.wait(120), own.wait(10), other.wait(600)]).toEqual([
    undefined,
    'no-response',
    undefined,
  ]);
});

test('where holds are inferred, it is hung up once the longest hold has passed', () => {
  const { wait, caller, log } = call({ personality: 'conexant' });
  wait(60);
  caller.answers = false;
  // The hold may last a minute, and its grace another.
  expect([wait(110), wait(30)]).toEqual([undefined, 'no-response']);
  expect(log.named('warning')).toEqual([]);
});

test('one that stops answering, but goes on talking, stays online when it falls silent', () => {
  const { wait, caller, say } = call();
  wait(20);
  caller.answers = false;
  wait(60, () => say(ip('still here')));
  expect(wait(600)).toBeUndefined();
});

test('one that answers unevenly is given longer', () => {
  const habit = (request, asked, say) => [0, 5, 21, 60].includes(asked) && say(replyTo(request));
  expect(call({ habit }).wait(700)).toBeUndefined();
});
