// Tests dead peer detection. Under `serve`, pppd sends an LCP Echo-Request every 10 s, and the
// bridge decides from the replies whether the caller is alive.
import { expect, test } from 'vitest';
import { LNS_MAGIC, pppCall, replyTo } from '../support/ppp-call.js';
import { ip, lcp } from '../support/wire.js';

function call(options) {
  const rig = pppCall({ lns: { isBuiltIn: true }, personality: 'si2493', ...options });
  let id = 0;
  /** Sends an Echo-Request every 10 s. Returns the hang-up reason if the call has ended. */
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

test.each(MODEMS)(
  'on a %s, dead peer detection keeps a caller that never answers echoes',
  (personality) => {
    expect(call({ personality, answers: false }).wait(3600)).toBeUndefined();
  },
);

test('a caller that never answers echoes stays online after a hold in which the bridge answered them', () => {
  const { wait, modem, log } = call({ answers: false });
  modem.requestHold();
  wait(40);
  modem.resume();
  expect([wait(600), log.named('resume').length]).toEqual([undefined, 1]);
});

test('dead peer detection hangs up a dead caller after two minutes, but only with the built-in LNS', () => {
  const [builtIn, external] = [call(), call({ lns: {} })];
  for (const { wait, caller } of [builtIn, external]) {
    wait(20);
    caller.answers = false;
  }
  expect([builtIn.wait(120), builtIn.wait(10), external.wait(600)]).toEqual([
    undefined,
    'no-response',
    undefined,
  ]);
});

test('when the hold detector infers a hold, a dead caller is hung up after the timeout and the grace period', () => {
  const { wait, caller, log } = call({ personality: 'conexant' });
  wait(60);
  caller.answers = false;
  // The hold timeout is one minute, and the grace period is another minute.
  expect([wait(110), wait(30)]).toEqual([undefined, 'no-response']);
  expect(log.named('warning')).toEqual([]);
});

test('a caller that stops answering echoes while it still sends data stays online when it later goes silent', () => {
  const { wait, caller, say } = call();
  wait(20);
  caller.answers = false;
  wait(60, () => say(ip('still here')));
  expect(wait(600)).toBeUndefined();
});

test.each(MODEMS)(
  'on a %s, a caller that rejects echoes is hung up only once it goes silent',
  (personality) => {
    const onEchoRequest = (request, _, say) => say(lcp(7, 1, request.subarray(4)));
    const { wait, caller } = call({ personality, onEchoRequest });
    expect(wait(600)).toBeUndefined();
    caller.answers = false;
    expect([wait(120), wait(10)]).toEqual([undefined, 'no-response']);
  },
);

test('dead peer detection allows more time to a caller that answers echoes irregularly', () => {
  const onEchoRequest = (request, requestIndex, say) =>
    [0, 5, 21, 60].includes(requestIndex) && say(replyTo(request));
  expect(call({ onEchoRequest }).wait(700)).toBeUndefined();
});
