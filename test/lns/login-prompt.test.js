// Tests what `serve` does before a caller's first PPP frame. test/interop uses real chat and pppd.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { scratch } from '../support/files.js';
import { papRequest, withParity } from '../support/logins.js';
import { MAGIC_OPTION, servedCall } from '../support/served-line.js';
import { hdlc, hex, join, lcp } from '../support/wire.js';
import { replayEvents } from '../transcript/recorded-line.js';

const ASKS_FOR_CHAP = join(hex('0305 c223 05'), MAGIC_OPTION);
const PROMPT = { loginPrompt: true };

/** Returns a call that has just been shown its first prompt. */
function atPrompt(inputs, modemOptions) {
  const call = servedCall({ ...PROMPT, ...inputs }, modemOptions);
  call.run(2000);
  call.firstPrompt = call.read();
  return call;
}

const users = ({ log }) => log.named('login').map(({ user }) => user);

function expectOnline(call, user) {
  expect(call.openLcp()).toEqual(MAGIC_OPTION);
  expect([users(call), call.line.state]).toEqual([[user], 'online']);
  expect(call.pppds.filter(({ isRunning }) => isRunning)).toHaveLength(1);
}

describe('a caller that logs in as text', () => {
  test('is prompted unasked, and then gets PPP with no second login', () => {
    const call = atPrompt();
    call.type('alice\r');
    call.type('wonderland\r');
    expect(call.firstPrompt).toBe('\r\nlogin: ');
    expect(call.frames()).toEqual([lcp(1, 1, MAGIC_OPTION)]);
    expectOnline(call, 'alice');
    expect(call.read()).toMatch(/^alice\r\nPassword: \r\n~/);
  });

  test.each([
    ['sends CR first', ['\r', 'alice\r', 'wonderland\r']],
    ['ends its lines with CR LF', ['\r\n', 'alice\r\n', 'wonderland\r\n']],
    ['ends its lines with LF', ['alice\n', 'wonderland\n']],
    ['ends its lines with CR NUL', ['alice\r\0', 'wonderland\r\0']],
    ['does not wait for the prompts', ['alice\rwonderland\r']],
    ['types one key at a time', [...'alice\rwonderland\r']],
    ['corrects its typing', ['bob\x15alix\bcw\x7fe \r', 'wonder\x11\x13lxx\b\band\r']],
    [
      'follows a line from the modem that we do not know',
      ['\r\nV42BIS\r\n', 'alice\rwonderland\r'],
    ],
    ['types ppp afterwards', ['alice\r', 'wonderland\r', 'ppp\r']],
    ...['even', 'odd', 'mark'].map((parity) => [
      `has ${parity} parity`,
      ['\r', 'alix\x7fce\r', 'wonderland\r'].map((text) => withParity(text, parity)),
    ]),
  ])('gets online if it %s', (_, pieces) => {
    const call = servedCall(PROMPT);
    for (const piece of pieces) call.type(piece);
    call.run();
    expectOnline(call, 'alice');
  });

  test.each([
    ['hans', 'grüße'],
    ['kate', 'a~b'],
    // Taken alone, the UTF-8 of these fits mark parity and even parity.
    ['ivan', 'эхо'],
    ['rene', 'été'],
  ])('%s can have the password %j', (user, password) => {
    const call = atPrompt();
    call.type(`${user}\r${password}\r`);
    expectOnline(call, user);
  });

  test.each(['even', 'odd', 'mark'])(
    'can clear or end a line with noise in it, with %s parity',
    (parity) => {
      const call = atPrompt();
      const typeAfterNoise = (text) => call.type(join('ac', withParity(text, parity)), 2500);
      typeAfterNoise('alice\rwonderland\r');
      expect(call.read()).toContain('Login incorrect');
      typeAfterNoise('alice\x15alice\rwonderland\r');
      expectOnline(call, 'alice');
    },
  );

  test.each(['x\r', '\r\nV42BIS\r\n'])(
    'is prompted for its name if %j follows CONNECT',
    (noise) => {
      const call = servedCall(PROMPT);
      call.type(noise, 10_000);
      expect(call.read()).toMatch(/login: $/);
      call.type('alice\rwonderland\r');
      expectOnline(call, 'alice');
    },
  );

  test('sees its name echoed and erased, and nothing of its password', () => {
    const call = atPrompt();
    call.type('\bbx\bob\rsecret\b');
    expect(call.read()).toBe('bx\b \bob\r\nPassword: ');
  });

  test('can start PPP straight after its password, and gets none of its frames back', () => {
    const call = atPrompt();
    call.type(join('alice\rwonderland\r', hdlc(lcp(1, 7))));
    expect(call.frames()).toEqual([lcp(1, 1, MAGIC_OPTION), lcp(2, 7)]);
    call.send(lcp(2, 1, MAGIC_OPTION));
    expect(users(call)).toEqual(['alice']);
  });

  test('must log in by PPP if it starts PPP straight after a wrong password', () => {
    const call = atPrompt();
    call.type(join('alice\rguess\r', hdlc(lcp(1, 7))));
    expect([call.openLcp(), users(call)]).toEqual([ASKS_FOR_CHAP, []]);
  });

  test('cannot become another user by PAP', () => {
    const call = atPrompt();
    call.type('alice\rwonderland\r');
    call.send(papRequest(1, 'kate', 'a~b'));
    expectOnline(call, 'alice');
  });

  test("can use Trumpet Winsock's script, with its three prompts", () => {
    const call = atPrompt({
      userPrompt: 'username:',
      passwordPrompt: 'password:',
      commandPrompt: '>',
    });
    const replies = ['\r', 'alice\r', 'wonderland\r', 'ppp'].map(
      (text) => (call.type(text), call.read()),
    );
    expect(replies).toEqual(['\r\nusername: ', 'alice\r\npassword: ', '\r\n\r\n> ', 'ppp']);
    call.type('\r');
    expectOnline(call, 'alice');
  });

  test.each([{ anyLogin: true }, { auth: false }])('can give any login with %j', (inputs) => {
    const call = atPrompt(inputs);
    call.type('dream\rcast\r');
    expectOnline(call, 'dream');
  });

  test('can try again after a wrong login', () => {
    const call = atPrompt();
    call.type('alice\rguess\r', 2500);
    expect(call.read()).toMatch(/Login incorrect\r\n\r\nlogin: $/);
    call.type('alice\rwonderland\r');
    expectOnline(call, 'alice');
  });

  test('is hung up after three wrong logins, each of which takes 2 s', () => {
    const call = atPrompt();
    for (const text of [
      'alice\rguess\r',
      'mallory\rx\r',
      `alice\rwonderland${'x'.repeat(300)}\r`,
    ]) {
      call.type(text, 1900);
      expect(call.read()).not.toContain('incorrect');
      call.run(600);
      expect(call.read()).toContain('Login incorrect');
    }
    call.run(10_000);
    expect(call.log.named('call-record')).toMatchObject([{ reason: 'login-failed' }]);
    expect([users(call), call.lns.sessions]).toEqual([[], 0]);
  });

  test.each([0, 500])('gets no fourth try by starting PPP %i ms after its third', (ms) => {
    const call = atPrompt();
    for (const wait of [2500, 2500, ms]) call.type('alice\rguess\r', wait);
    call.send(lcp(1, 7));
    call.run(10_000);
    expect(call.frames()).toEqual([]);
    expect(call.log.named('call-record')).toMatchObject([{ reason: 'login-failed' }]);
  });

  test('causes a warning with a password that is too long', () => {
    const call = atPrompt();
    call.type(`alice\r${'x'.repeat(300)}\r`, 2500);
    expect(call.log.named('warning')).toMatchObject([
      { code: 'login-failed', message: expect.stringContaining('255 bytes') },
    ]);
  });

  test.each([true, false])(
    'is not recorded during a hang-up (control lines: %s)',
    (controlLines) => {
      const call = atPrompt({}, { controlLines });
      call.line.hangUp({ reason: 'operator' });
      call.type('alice\r\nwonderland\r\n\r\nconnect4\r\n', 15_000);
      expect(call.line.state).toBe('idle');
      expect(call.transcript.text).not.toMatch(/wonderland|connect4/);
    },
  );

  test('leaves no password in a log, transcript, packet or command line, even as its name', () => {
    const call = atPrompt();
    call.type('wonderland\ralice\r', 2500);
    call.type('alice\rwonderland\r');
    expectOnline(call, 'alice');
    call.line.hangUp({ reason: 'operator' });
    call.run(10_000);
    call.connect();
    call.type('alice\rwon');
    call.line.hangUp({ reason: 'operator' });
    call.type('wonderland\r', 10_000);
    const kept = [
      JSON.stringify([call.log.events, call.pppds]),
      call.transcript.text,
      ...call.packets,
    ];
    expect([call.line.state, kept.join()]).toEqual(['idle', expect.not.stringContaining('wonder')]);
  });
});

describe('a caller that does not log in as text', () => {
  test.each([
    ['at once', 0],
    ['after the prompt', 3000],
  ])('starts PPP %s, and its first frame is answered', (_, ms) => {
    const call = servedCall(PROMPT);
    call.run(ms);
    call.read();
    for (const byte of hdlc(lcp(1, 7))) call.type([byte], 2);
    call.run();
    const frames = [lcp(1, 1, ASKS_FOR_CHAP), lcp(2, 7)];
    expect(call.frames()).toEqual(frames);
    expect(call.read().replace(/~[^~]+~/g, '')).toMatch(/^~?$/);
  });

  test('can leave out the flag before its first frame', () => {
    const call = atPrompt();
    call.type(hdlc(lcp(1, 7)).subarray(1));
    expect(call.frames()).toContainEqual(lcp(2, 7));
  });

  test.each([
    ['is silent', '', 8000],
    ['sends only noise', 'x\r\x93', 31_000],
  ])("gets the server's LCP if it %s", (_, noise, ms) => {
    const call = atPrompt();
    call.type(noise, ms);
    expect(call.frames()).toEqual([lcp(1, 1, ASKS_FOR_CHAP)]);
    expect(call.openLcp()).toEqual(ASKS_FOR_CHAP);
    expect(call.pppds.map(({ acks }) => acks.size)).toEqual([2]);
  });

  test('a slow person is prompted again after that frame, and can still log in', () => {
    const call = atPrompt();
    call.run(60_000);
    expect(call.read()).toMatch(/~\r\nlogin: /);
    call.type('alice\rwonderland\r');
    expectOnline(call, 'alice');
  });
});

describe.each([true, false])(
  "typed text is not the modem's (control lines: %s)",
  (controlLines) => {
    test.each(['NO CARRIER', 'RING', 'OK', 'CONNECT 9600', '2', 'BUSY'])(
      '%j in any form',
      (text) => {
        const call = atPrompt({}, { controlLines });
        call.type(`${text}\r`, 5000);
        call.type(`\r\n${text}\r\n`, 5000);
        expect([call.line.state, call.log.named('hangup')]).toEqual(['online', []]);
      },
    );

    test('NO CARRIER works as a password, and +PMHR starts no hold', () => {
      const call = atPrompt({}, { controlLines });
      call.type('+PMHR: 5\r\n+PMHR: 5\r\n', 2500);
      call.type('bob\r\nNO CARRIER\r\n', 4000);
      expectOnline(call, 'bob');
      expect(call.log.named('hold')).toEqual([]);
    });

    test('a real hang-up in the middle of a name ends the call, and the next caller is prompted', () => {
      const call = atPrompt({}, { controlLines });
      call.type('ali');
      call.modem.hangUp();
      call.run(2000);
      expect(call.log.named('hangup')).toMatchObject([{ reason: 'carrier-lost' }]);
      call.run(8000);
      call.connect();
      call.type('alice\rwonderland\r', 1000);
      expectOnline(call, 'alice');
    });

    test('a real hold in the middle of a name is reported and replayed, and stops the time limit', async (t) => {
      const call = atPrompt({}, { controlLines });
      call.run(100_000);
      call.type('ali');
      call.modem.requestHold();
      call.run(50_000);
      call.modem.resume();
      call.run(5000);
      call.type('ce\rwonderland\r');
      expectOnline(call, 'alice');
      expect(call.log.named('mdmst').map(({ held }) => held)).toEqual([true, false]);
      call.modem.hangUp();
      call.run(10_000);
      const events = await replayEvents(scratch(t).write('t', call.transcript.text));
      expect(events.map(({ event }) => event).join()).toMatch(/connect.*hold,resume.*hangup/);
    });
  },
);

test('the echo never contains a command or an escape sequence for the modem', () => {
  const call = atPrompt();
  call.type('+++ATH a/ ax\bt a t');
  expect(call.read().replaceAll('x\b \b', '')).not.toMatch(/\+\+\+|a *[t/]/i);
});

test('no bytes from a caller throw, log it in or leave a pppd running', () => {
  const piece = fc.oneof(
    fc.uint8Array({ maxLength: 40 }),
    fc.constantFrom(
      '\r',
      '\r\n',
      '~',
      'alice',
      '\r\nNO CARRIER\r\n',
      '\r\nOK\r\n',
      '\r\n+PMHR: 13\r\n',
    ),
  );
  const steps = fc.array(fc.tuple(piece, fc.constantFrom(0, 50, 3000, 40_000)), { maxLength: 12 });
  fc.assert(
    fc.property(steps, (pieces) => {
      const call = servedCall(PROMPT, { controlLines: false });
      for (const [bytes, ms] of pieces) call.type(bytes, ms);
      call.run(19 * 60_000);
      expect([users(call), call.line.state, call.lns.sessions]).toEqual([[], 'idle', 0]);
      expect(call.pppds.filter(({ isRunning }) => isRunning)).toEqual([]);
    }),
    { numRuns: 40 },
  );
});

describe.each([{}, PROMPT])('with %j, a caller has two minutes to start PPP', (inputs) => {
  test('and can do so in the last seconds', () => {
    const call = servedCall(inputs);
    call.run(117_000);
    expect(call.openLcp()).toEqual(ASKS_FOR_CHAP);
    call.run(60_000);
    expect([call.line.state, call.pppds.at(-1).acks.size]).toEqual(['online', 2]);
  });

  test('and is then hung up, with what it had sent as the reason', () => {
    const call = servedCall(inputs);
    call.type('hello', 119_000);
    expect(call.line.state).toBe('online');
    call.run(2000);
    expect(call.log.named('hangup')).toMatchObject([
      { reason: 'ppp-failed', detail: 'no PPP within two minutes: the caller has sent text' },
    ]);
    const codes = call.log.named('warning').map(({ code }) => code);
    expect(codes).toEqual(inputs.loginPrompt ? [] : ['no-ppp']);
  });
});

describe('without --login-prompt', () => {
  const notices = (call) => call.read().match(/\r\nThis is a PPP server[^\r\n]*\r\n/g)?.length ?? 0;

  test.each(['\r', 'guest\r\n', withParity('\r', 'even')])(
    'a caller that types %j is told once',
    (text) => {
      const call = servedCall();
      call.type(text, 2000);
      call.type(text, 2000);
      expect(notices(call)).toBe(1);
    },
  );

  test('a caller that presses no Enter gets only frames', () => {
    const call = servedCall();
    call.run(5000);
    call.type(hdlc(lcp(1, 7)).subarray(0, 9), 5000);
    expect(notices(call)).toBe(0);
  });

  test('a reload turns the prompt on for the next call', () => {
    const call = servedCall();
    call.launcher.setPlan({ ...call.launcher.plan, ...PROMPT });
    expect(call.openLcp()).toEqual(ASKS_FOR_CHAP);
    call.modem.hangUp();
    call.run(10_000);
    call.connect();
    call.type('alice\rwonderland\r', 1000);
    expectOnline(call, 'alice');
  });
});
