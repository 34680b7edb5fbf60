// The packets are those of RFC 1334 (PAP), 1994 (CHAP), 2759 (MS-CHAP) and 1332 (IPCP).
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { jsonLine, textLine } from '../../src/observe/log-line.ts';
import { statusTable } from '../../src/observe/status-table.ts';
import { chap, chapResponse, ipcp, pap, papRequest } from '../support/logins.js';
import { configuredBridge } from '../support/configured-bridge.js';
import { hdlc, hex, lcp } from '../support/wire.js';

const CONFIG = 'lns = "192.0.2.2"\ndevices = ["/dev/a", "/dev/b", "/dev/c"]';
const ADDRESS = hex('0206 002d0f01 0306 0a090007');

/** A bridge and holdline's LNS, which both watch the login. The test plays the caller and pppd. */
function bridgeWithLns(t) {
  const rig = configuredBridge(t, CONFIG, {}, { ownLns: true });
  const dial = (device = '/dev/a') => {
    rig.call(device);
    const { link } = rig.peer.programs.at(-1);
    const call = {
      up: (frame) => (rig.modem(device).transmit(hdlc(frame, true)), rig.run(500), call),
      down: (frame) => (link.send(frame), rig.run(500), call),
      logIn: (name) => call.up(papRequest(1, name, 'hunter2')).down(pap(2, 1, '\0')),
      link,
    };
    return call;
  };
  /** Returns the first call's user and address, after checking that both ends agree on them. */
  const shown = () => {
    const [atBridge, atLns] = [rig.bridge, rig.peer.lns].map((end) => {
      const { user, address } = end.status().lines[0].call;
      return { user, address };
    });
    expect(atLns).toEqual(atBridge);
    return atBridge;
  };
  const records = () => [...rig.named('call-record'), ...rig.peer.log.named('call-record')];
  return { ...rig, dial, shown, records };
}

describe('the user name', () => {
  test.for([
    ['PAP', papRequest(7, 'alice', 'hunter2'), pap(2, 7, '\0'), 'alice'],
    ['CHAP', chapResponse(7, 'alice', 'hunter2'.padEnd(16)), chap(3, 7), 'alice'],
    ['MS-CHAP', chapResponse(7, 'HOME\\bob', 'hunter2'.padEnd(49)), chap(3, 7, 'S=0'), 'HOME\\bob'],
    ['UTF-8', papRequest(7, Buffer.from('zoë'), 'hunter2'), pap(2, 7), 'zoë'],
    ["Windows' code page", papRequest(7, hex('7a6feb'), 'hunter2'), pap(2, 7), 'zoë'],
  ])('sent with %s is shown once the login has succeeded', ([, request, success, user], t) => {
    const { dial, shown, named, hangUp, records, peer } = bridgeWithLns(t);
    const call = dial().up(request);
    expect(shown()).toEqual({});
    call.down(success).down(success);
    call.up(ipcp(1, 1, hex('0306 00000000'))).down(ipcp(3, 1, hex('0306 0a090007')));
    expect(shown()).toEqual({ user });
    call
      .up(ipcp(1, 2, ADDRESS))
      .down(ipcp(2, 2, ADDRESS))
      .down(ipcp(2, 2, ADDRESS));
    const who = { user, address: '10.9.0.7' };
    expect(shown()).toEqual(who);
    hangUp('/dev/a');
    expect(named('login')).toMatchObject([{ line: '/dev/a', user }]);
    expect([named('ip-up'), named('hangup'), records()]).toMatchObject([[who], [who], [who, who]]);
    expect(jsonLine([records(), named('login'), peer.log.events])).not.toContain('hunter2');
  });

  test.for([
    ['a later request', (call) => call.logIn('alice').logIn('root'), 'alice'],
    [
      'a second request sent before the first is acknowledged',
      (call) =>
        call
          .up(papRequest(1, 'alice', 'x'))
          .up(papRequest(2, 'root', 'x'))
          .down(pap(2, 1))
          .down(pap(2, 2)),
      'alice',
    ],
    [
      'two names under one identifier',
      (call) => call.up(papRequest(1, 'root', '')).logIn('al'),
      undefined,
    ],
    [
      'an acknowledgement that the caller sends',
      (call) => call.up(papRequest(1, 'root', '')).up(pap(2, 1)),
      undefined,
    ],
    [
      'a success packet of the other protocol',
      (call) => call.up(papRequest(1, 'root', '')).down(chap(3, 1)),
      undefined,
    ],
    ["the LNS's own login", (call) => call.down(chapResponse(1, 'root')).up(chap(3, 1)), undefined],
  ])('cannot be forged by %s', ([, play, user], t) => {
    const { dial, shown } = bridgeWithLns(t);
    play(dial());
    expect(shown().user).toBe(user);
  });

  test('is updated by a second attempt, and by a new login after LCP is renegotiated', (t) => {
    const { dial, shown, hangUp, records } = bridgeWithLns(t);
    const call = dial()
      .up(papRequest(1, 'alcie', 'x'))
      .down(pap(3, 1))
      .logIn('alice');
    expect(shown().user).toBe('alice');
    call
      .down(ipcp(2, 1, ADDRESS))
      .down(lcp(1, 9))
      .logIn('bob');
    expect(shown()).toEqual({ user: 'bob' });
    hangUp('/dev/a');
    expect(records().map(({ reason }) => reason)).toEqual(['carrier-lost', 'peer-closed']);
  });

  test('has its control characters escaped, and is truncated to 255 bytes', (t) => {
    const { dial, bridge, named } = bridgeWithLns(t);
    dial()
      .up(chapResponse(1, `\x1b[2J\r\nroot${'x'.repeat(5000)}`))
      .down(chap(3, 1));
    const [login] = named('login');
    expect(login.user).toHaveLength(255);
    for (const text of [textLine(login), statusTable(bridge.status())]) {
      expect(text).toContain('\\x1b[2J\\x0d\\x0aroot');
    }
  });

  test('fuzz: no PAP, CHAP or IPCP frame ends the call', (t) => {
    const { dial, lines } = bridgeWithLns(t);
    const call = dial();
    const packet = fc.tuple(
      fc.constantFrom(pap, chap, ipcp),
      fc.integer({ min: 1, max: 5 }),
      fc.array(fc.constantFrom(0, 1, 2, 3, 6, 10, 255), { maxLength: 12 }),
    );
    fc.assert(
      fc.property(packet, ([protocol, code, bytes]) => {
        const frame = protocol(code, 1, Buffer.from(bytes));
        call.up(frame).down(frame);
        expect(lines()['/dev/a']).toBe('online');
      }),
    );
  });
});

describe('the address', () => {
  test("is read from RFC 1172's option too, and never from the caller's acknowledgement", (t) => {
    const { dial, shown } = bridgeWithLns(t);
    const call = dial().up(ipcp(2, 1, hex('0306 0a090001')));
    expect(shown().address).toBeUndefined();
    call.down(ipcp(2, 1, hex('010a 0a090008 0a090001')));
    expect(shown().address).toBe('10.9.0.8');
  });

  test('is kept through a hold, is removed from the status when IPCP closes, and stays in the record', (t) => {
    const { dial, shown, say, hangUp, records, bridge } = bridgeWithLns(t);
    const call = dial()
      .logIn('alice')
      .down(ipcp(2, 1, ADDRESS));
    say('/dev/a', '+PMHR: 5');
    expect(statusTable(bridge.status())).toMatch(/USER +ADDRESS[^]*held.* alice +10\.9\.0\.7 /);
    say('/dev/a', 'CONNECT');
    call.up(ipcp(5, 2));
    expect(shown()).toEqual({ user: 'alice' });
    hangUp('/dev/a');
    expect(records().map(({ address }) => address)).toEqual(['10.9.0.7', '10.9.0.7']);
  });
});

test.for([
  ['the caller hangs up', pap(3, 1), ({ hangUp }) => hangUp('/dev/a'), 'login-failed'],
  ['PPP ends', chap(4, 1), (_, { link }) => link.ended('done'), 'login-failed'],
  ['the operator hangs up', pap(3, 1), ({ bridge }) => bridge.hangup('/dev/a'), 'operator'],
])('a refused login is recorded with no name when %s', ([, refusal, end, reason], t) => {
  const rig = bridgeWithLns(t);
  const call = rig
    .dial()
    .up(papRequest(1, 'hunter2', 'x'))
    .up(chapResponse(1, 'hunter2'));
  end(rig, call.down(refusal));
  rig.run(10_000);
  expect(rig.named('hangup')).toMatchObject([{ reason }]);
  expect(jsonLine(rig.records())).not.toContain('hunter2');
  expect(rig.records()).toMatchObject([{ reason }, { reason: 'login-failed' }]);
});

test("hangup with a user name ends all of that user's calls, but a line name takes precedence", (t) => {
  const { dial, request, lines, run } = bridgeWithLns(t);
  dial('/dev/a').logIn('alice');
  dial('/dev/b').logIn('c');
  dial('/dev/c').logIn('alice');
  expect(request({ command: 'hangup', line: 'bob' }).error).toMatch(/no line or user "bob"/);
  expect(request({ command: 'hold', line: 'alice' }).error).toMatch(/no line "alice"/);
  expect(request({ command: 'hangup', line: 'alice' }).done).toBe('/dev/a, /dev/c: hanging up');
  run(10_000);
  expect(request({ command: 'hangup', line: 'c' }).error).toMatch('/dev/c has no call');
  expect(lines()).toEqual({ '/dev/a': 'idle', '/dev/b': 'online', '/dev/c': 'idle' });
});
