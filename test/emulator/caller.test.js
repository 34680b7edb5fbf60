// Tests the built-in caller: its PPP against bytes from the RFCs, and its steps through a bridge.
import { describe, expect, test } from 'vitest';
import { VirtualClock } from '../../src/core/virtual-clock.ts';
import { BuiltInCaller } from '../../src/emulator/caller.ts';
import { Emulator } from '../../src/emulator/emulator.ts';
import { InProcessCable } from '../../src/emulator/in-process.ts';
import { PERSONALITIES } from '../../src/emulator/personalities.ts';
import { parseScenario } from '../../src/emulator/scenario.ts';
import { LcpPeer } from '../../src/ppp/lcp-peer.ts';
import { LoginServer } from '../../src/ppp/login-server.ts';
import { hdlc, hex, join, latin, lcp, md5, u16, u32, unhdlc } from '../support/wire.js';
import { lineSettings, World } from '../support/world.js';

const ALICE = { user: latin('alice'), password: latin('wonderland') };
const [PAP, CHAP] = [hex('0304 c023'), hex('0305 c223 05')];

const packet = (protocol, code, id, data = '') =>
  join(hex(`ff03 ${protocol}`), Buffer.of(code, id), u16(4 + data.length), data);

/** A caller whose LCP is open, after the server requested `options`. */
function openCaller(options, credentials = ALICE) {
  const clock = new VirtualClock();
  const frames = [];
  const caller = new BuiltInCaller(
    { clock, random: () => hex('01020304'), credentials },
    { data: (bytes) => frames.push(...unhdlc(bytes)) },
  );
  const reply = (frame) => (frames.splice(0), caller.write(hdlc(frame)), frames.splice(0));
  clock.advance(0);
  reply(lcp(2, 1, hex('0206 00000000 0506 01020304')));
  const afterRequest = reply(lcp(1, 1, options));
  return { clock, frames, caller, reply, afterRequest };
}

test('an Echo-Request whose reply would be too long is dropped, and the next is answered', () => {
  const { reply } = openCaller('');
  // This request is 8192 bytes with its FCS and without FF 03. The reply would have to add FF 03.
  expect(reply(lcp(9, 1, Buffer.alloc(8186)).subarray(2))).toEqual([]);
  expect(reply(lcp(9, 2, u32(0)))).toEqual([lcp(10, 2, hex('01020304'))]);
});

test('a PAP request is repeated until it is answered, and IPCP then starts', () => {
  const { clock, frames, reply, afterRequest } = openCaller(PAP);
  const request = (id) => packet('c023', 1, id, '\x05alice\x0awonderland');
  clock.advance(3000);
  expect([afterRequest[1], ...frames]).toEqual([request(1), request(2)]);
  expect(reply(packet('8021', 1, 1))).toEqual([]);
  expect(reply(packet('c023', 2, 2, '\0'))).toEqual([packet('8021', 1, 1, hex('0306 00000000'))]);
});

test('each CHAP challenge gets the MD5 of its identifier, the password and its value', () => {
  const { caller, reply } = openCaller(CHAP);
  for (const id of [7, 8]) {
    const response = join('\x10', md5(Buffer.of(id), 'wonderland', 'rand'), 'alice');
    expect(reply(packet('c223', 1, id, '\x04randlns'))).toEqual([packet('c223', 2, id, response)]);
    reply(packet('c223', 3, id));
  }
  expect(caller.ppp.hasLoggedIn).toBe(true);
});

test('for EAP or MS-CHAP, the caller suggests CHAP with MD5 and then PAP', () => {
  const { reply, afterRequest } = openCaller(hex('0304 c227'));
  expect([afterRequest, reply(lcp(1, 2, hex('0305 c223 81')))]).toEqual([
    [lcp(3, 1, CHAP)],
    [lcp(3, 2, PAP)],
  ]);
});

test("with an address from IPCP, data is UDP to the server's discard port", () => {
  const { frames, caller, reply } = openCaller('');
  const [server, ours] = [hex('0306 0a090001'), hex('0306 0a09000a')];
  expect(reply(packet('8021', 1, 1, join(hex('0206 002d0f01'), server))).at(-1)).toEqual(
    packet('8021', 4, 1, hex('0206 002d0f01')),
  );
  reply(packet('8021', 1, 2, server));
  expect(reply(packet('8021', 3, 1, ours))).toEqual([packet('8021', 1, 2, ours)]);
  reply(packet('8021', 2, 2, ours));
  caller.ppp.sendData(30);
  expect(frames).toEqual([
    hex('ff03 0021 4500 001e 0000 0000 4011 66b3 0a09000a 0a090001 0009 0009 000a 0000 0000'),
  ]);
});

describe('the steps login and send', () => {
  /** Returns the failure of the first step that fails, and the LNS's call record. */
  function play(scenario, { login, credentials = ALICE, ...line } = {}) {
    const world = new World();
    const { clock } = world;
    const random = world.random.bytes;
    const emulator = new Emulator(clock, {
      ...{ personality: PERSONALITIES.si2493, quirks: new Set(), speed: 33_600, trainingMs: 1000 },
      ...{ random, credentials: credentials || undefined, onEvent: () => undefined, ...line },
    });
    const startPpp = (_, link) => {
      const upperLayer = new LoginServer(clock, random, (frame) => link.send(frame));
      return new LcpPeer({ clock, random, requestedLogin: login?.subarray(2), upperLayer }, link);
    };
    const { log } = world.lns({ startPpp });
    world.lac().lac.addLine(lineSettings(), new InProcessCable(clock, emulator.modem).open);
    const outcomes = [];
    for (const [index, step] of parseScenario(scenario.split('; ')).entries()) {
      emulator.play(step, (failure) => outcomes.push(failure));
      while (outcomes.length === index) world.run();
      if (outcomes[index]) break;
    }
    world.run(5000);
    return { failure: outcomes.at(-1), record: log.last('call-record') };
  }

  test.each([
    ['PAP', PAP],
    ['CHAP', CHAP],
  ])('give the call record its user by %s, and its bytes around a hold', (_, login) => {
    const options = { login, delayMs: 200 };
    const base = play('call; login; send 28; hold; resume; send 28; hangup', options).record;
    const { failure, record } = play(
      'call; login; send 100000; hold; resume; send 1501; hangup',
      options,
    );
    expect([failure, record.user, record.holdCount]).toEqual([undefined, 'alice', 1]);
    // Each frame has four bytes of PPP header. 100,000 bytes are 67 frames, and 1,501 are two.
    expect([record.framesUp - base.framesUp, record.bytesUp - base.bytesUp]).toEqual([
      67,
      101_501 - 56 + 67 * 4,
    ]);
  });

  test.each([
    ['call; login', {}, 'did not ask for a login'],
    ['call; send 100', { login: PAP, credentials: null }, 'give --user and --password-file'],
    ['send 100', {}, 'the line is idle, not online'],
    ['call; hold; send 100', {}, 'the line is held, not online'],
  ])('%j fails with its cause', (scenario, options, cause) => {
    expect(play(scenario, options).failure).toContain(cause);
  });

  test('a caller with no login can still ping a server that asks for one', () => {
    expect(play('call; ping; hangup', { login: CHAP, credentials: null })).toMatchObject({
      failure: undefined,
      record: { reason: 'peer-closed' },
    });
  });

  test('the error for words after login does not repeat them', () => {
    expect(() => parseScenario(['login alice wonderland'])).toThrow(/^(?!.*wonderland).*--user/);
  });
});
