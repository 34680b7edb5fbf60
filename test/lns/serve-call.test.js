// Tests what `serve` does around each pppd. A fake pppd uses the messages of pppd 2.4.9.
import { describe, expect, test } from 'vitest';
import { VirtualClock } from '../../src/core/virtual-clock.ts';
import { PppdLauncher } from '../../src/service/serve/pppd-launcher.ts';
import { CHAP, fakeHost, OPTIONS, PAP, resolve } from '../support/host.js';
import { chap, chapResponse, ipcp, pap, papRequest } from '../support/logins.js';
import { hex, ip, join, lcp } from '../support/wire.js';
import { recordingContext } from '../support/world.js';

const addressOption = (address) => join(hex('0306'), Buffer.from(address.split('.').map(Number)));

function startTestServer(files, inputs) {
  const host = fakeHost({ files });
  const log = recordingContext(new VirtualClock());
  let call;
  const reporterFor = () => call.report;
  const run = (words, link, { onLog: say, isStillNeeded }) => {
    const pppd = { words, say, isStillNeeded, ...link, frames: [], closed: false };
    call.pppds.push((call.pppd = pppd));
    return {
      receive: (frame) => pppd.frames.push(frame) > 0,
      close: (done) => ((pppd.closed = true), (pppd.exit = done)),
    };
  };
  const pppds = new PppdLauncher(log, host, resolve(inputs, { files }), reporterFor, run);

  function dial(details) {
    const lease = pppds.pool.allocate();
    const newCall = (call = { lease, pppds: [], frames: [], warnings: [] });
    newCall.report = {
      line: { name: 'left', device: '/dev/ttyACM0' },
      setFlowControl: () => undefined,
      loggedIn: ({ user }) => (newCall.user = user),
      warn: (code, message) => newCall.warnings.push(`${code}: ${message}`),
      setAddress: (address) => (newCall.address = address),
      setDisconnectCause: (cause) => (newCall.cause = cause),
    };
    newCall.hangUp = () => ((newCall.over = true), newCall.peer?.close(lease.release));
    newCall.peer = pppds.start(
      { lease, calling: null, called: null, txSpeed: 33_600, rxSpeed: 31_200, ...details },
      { send: (frame) => newCall.frames.push(frame), ended: newCall.hangUp },
    );
    /**
     * Runs CHAP and IPCP until pppd logs the remote address. That address is the pool's offer,
     * unless the test passes a fixed one from the secrets.
     */
    newCall.logIn = (user, address = lease.offered) => {
      newCall.peer.receive(chapResponse(1, user));
      for (const frame of [chap(3, 1), ipcp(1, 1), ipcp(3, 1, addressOption(address))]) {
        newCall.pppd.send(frame);
      }
      newCall.pppd.say(`remote IP address ${address}`);
      return newCall;
    };
    return newCall;
  }
  return { dial, log, files: host.files };
}

describe('addresses', () => {
  test.each(['10.9.0.2', '10.9.0.2/32 10.9.0.3', 'bob.example', '* -- :10.9.0.2'])(
    'an address fixed as %s is not offered, even if its entry was added after the start',
    (field) => {
      const { dial, files } = startTestServer({ '/etc/hosts': '10.9.0.2 bob.example bob\n' });
      files[PAP] = `bob * builder ${field}`;
      expect(dial().lease.offered).not.toBe('10.9.0.2');
    },
  );

  test.each([
    ['bob', 'alice'],
    ['alice', 'bob'],
  ])(
    'in a pool of two, %s and %s get addresses, and a third call cannot use the fixed one',
    (...users) => {
      const files = { [CHAP]: 'alice * x *\nbob * x 10.9.0.3' };
      const { dial } = startTestServer(files, { pool: '10.9.0.1-3' });
      const calls = users.map((user) =>
        dial().logIn(user, user === 'bob' ? '10.9.0.3' : undefined),
      );
      expect(calls.map(({ address }) => address).sort()).toEqual(['10.9.0.2', '10.9.0.3']);

      const bob = calls[users.indexOf('bob')];
      bob.hangUp();
      bob.pppd.exit();
      expect(dial().logIn('alice')).toMatchObject({ over: true, cause: { reason: 'no-address' } });
    },
  );

  test("a user's second call is refused the fixed address until the first call has ended", () => {
    const { dial } = startTestServer({ [CHAP]: 'bob * x 10.1.1.1' });
    const [first, second] = [1, 2].map(() => dial().logIn('bob', '10.1.1.1'));
    expect([first.over, second.over, second.address]).toEqual([undefined, true, undefined]);
    expect(second.frames).toEqual([chap(3, 1), ipcp(1, 1)]);
    // The first pppd does not exit here, as if its ip-down script were still running.
    first.hangUp();
    expect(dial().logIn('bob', '10.1.1.1').address).toBe('10.1.1.1');
  });

  test.each([
    ['carol * x', undefined, 'line 2 allows no address'],
    ['carol * x -', undefined, 'line 2 allows no address'],
    ['carol * x !10.9.0.9 -- idle 5', undefined, 'line 2 allows no address'],
    ['carol * x 10.9.0.1', '10.9.0.1', 'this machine has 10.9.0.1'],
  ])('a caller with the entry %j is hung up', (line, address, text) => {
    const call = startTestServer({ [CHAP]: `alice * x *\n${line}` })
      .dial()
      .logIn('carol', address);
    expect([call.over, call.address, call.cause.reason]).toEqual([true, undefined, 'no-address']);
    expect(call.warnings).toEqual([expect.stringContaining(text)]);
  });
});

describe('the name that is recorded and checked is the one that pppd looks up', () => {
  test.each([
    ['alice\0bob', '', 'alice'],
    ['\xe1lice', '', 'M-alice'],
    ['a\x01\x7f\tb', '', 'a^A^?\tb'],
    ['HOME\\alice', '', 'HOME\\alice'],
    ['HOME\\alice', 'chapms-strip-domain', 'alice'],
    ['anyone', 'remotename alice', 'alice'],
  ])('for the name %j with the options %j', (name, pppdOption, user) => {
    const files = { [CHAP]: `bob * x *\n"${user.replace('\\', '\\\\')}" * x -\n* * x *` };
    const server = startTestServer(files, pppdOption ? { pppdOption } : {});
    const call = server.dial().logIn(Buffer.from(name, 'latin1'));
    expect([call.user, call.warnings]).toEqual([
      user,
      [expect.stringContaining('line 2 allows no')],
    ]);
  });

  test('a second name does not reach pppd, so that the accepted one is never in doubt', () => {
    const call = startTestServer().dial();
    for (const name of ['alice', 'bob', 'alice\0']) call.peer.receive(papRequest(1, name, 'x'));
    call.pppd.send(pap(2, 1));
    expect([call.pppd.frames.length, call.user]).toEqual([2, 'alice']);
  });
});

test('an unsafe option that is added while serve runs ends the next call before pppd starts', () => {
  const { dial, files } = startTestServer();
  files[OPTIONS] = 'lock\nusepeerdns';
  expect(dial()).toMatchObject({
    ...{ over: true, pppds: [], cause: { reason: 'ppp-failed' } },
    warnings: [expect.stringContaining('/etc/ppp/options line 2: usepeerdns')],
  });
});

test("with ipcp-accept-remote as a flag, a caller still cannot take the DNS server's address", () => {
  const server = startTestServer({}, { pppdOption: 'ipcp-accept-remote' });
  expect(server.dial().logIn('alice', '192.0.2.53').cause.reason).toBe('no-address');
  expect(server.dial().logIn('alice', '10.9.0.99').address).toBe('10.9.0.99');
});

test.each([
  ['5550100', '5550100', '5550100'],
  [null, '', 'unknown'],
  ['noauth', '', 'unknown'],
])('for the calling number %j, pppd gets %j and its scripts %j', (calling, number, variable) => {
  const { words } = startTestServer().dial({ calling, called: '5550111' }).pppd;
  expect(words[words.indexOf('remotenumber') + 1]).toBe(number);
  expect(words.filter((_, at) => words[at - 1] === 'set')).toEqual([
    ...['DEVICE=/dev/ttyACM0', 'SPEED=33600', 'HOLDLINE_LINE=left', `HOLDLINE_CALLING=${variable}`],
    ...['HOLDLINE_CALLED=5550111', 'HOLDLINE_TX_SPEED=33600', 'HOLDLINE_RX_SPEED=31200'],
  ]);
});

test('with MPPE, a request for MD5 that an options file causes is changed to MS-CHAP', () => {
  const call = startTestServer({ [OPTIONS]: 'require-chap require-mppe' }).dial();
  call.pppd.send(lcp(1, 1, hex('0305 c223 05')));
  expect([call.frames, call.pppd.frames]).toEqual([[], [lcp(3, 1, hex('0305 c223 81'))]]);
});

test("a bundle's first pppd keeps running, and keeps the address, until the last link ends", () => {
  const { dial } = startTestServer({ [CHAP]: 'bob * x 10.1.1.1' });
  const [first, second] = [dial(), dial()];
  first.pppd.say('New bundle ppp0 created');
  first.logIn('bob', '10.1.1.1');
  second.pppd.say('Link attached to ppp0');
  first.pppd.say('Link terminated.');
  expect([first.over, second.over, second.address]).toEqual([true, undefined, '10.1.1.1']);
  expect([first.pppd.isStillNeeded(), dial().logIn('bob', '10.1.1.1').over]).toEqual([true, true]);
  second.hangUp();
  expect([first.pppd.isStillNeeded(), second.pppd.isStillNeeded()]).toEqual([false, false]);
  expect(dial().logIn('bob', '10.1.1.1').address).toBe('10.1.1.1');
});

test('with --lan, an address that a host has taken since the start is not given to a caller', () => {
  const { dial, files } = startTestServer({}, { lan: true, pool: '192.168.1.200-202' });
  files['/proc/net/arp'] = '192.168.1.201 0x1 0x2 02:00:00:00:00:07 * eth0';
  expect(dial().logIn('alice').address).toBe('192.168.1.202');
  expect(dial().logIn('alice').warnings).toEqual([expect.stringContaining('02:00:00:00:00:07')]);
});

describe('the fallback from CHAP to PAP', () => {
  const files = { [CHAP]: 'alice * x *', [PAP]: 'alice * x *\nbob * x *' };

  test('starts a PAP-only pppd for a user with no CHAP secret, after the first pppd exits', () => {
    const call = startTestServer(files).dial();
    call.peer.receive(chapResponse(1, 'bob'));
    const [first] = call.pppds;
    first.say('Connection terminated.');
    expect([first.frames, first.closed, call.pppds.length]).toEqual([[], true, 1]);
    first.exit();
    call.peer.receive(chapResponse(2, 'bob'));
    expect(call.pppds.map(({ words }) => words.includes('require-chap'))).toEqual([true, false]);
    expect([call.over, call.pppd.closed]).toEqual([undefined, false]);
  });

  test('starts no second pppd after a hang-up, and releases the address', () => {
    const { dial } = startTestServer(files, { pool: '10.9.0.1-2' });
    const call = dial();
    call.peer.receive(chapResponse(1, 'bob'));
    call.hangUp();
    call.pppd.exit();
    expect([call.pppds.length, dial().lease.offered]).toEqual([1, '10.9.0.2']);
  });

  test.each([
    ['alice', {}],
    ['mallory', {}],
    ['bob', { pppdOption: 'plugin radius.so' }],
  ])('does not apply to %s with %j', (user, inputs) => {
    expect(startTestServer(files, inputs).dial().logIn(user).pppd.closed).toBe(false);
  });
});

test('a passwordless entry added while serve runs causes one warning, at the next call', () => {
  const { dial, files, log } = startTestServer();
  dial();
  files[PAP] = '* * "" *';
  dial();
  dial();
  expect(log.events).toMatchObject([{ code: 'no-password' }]);
});

test.each([
  ['Authentication failed', 'login-failed'],
  ['peer refused to authenticate', 'login-failed'],
  ['Peer not responding', 'no-response'],
  ['Link inactive', 'idle-timeout'],
  ['Connect time expired', 'session-timeout'],
  ['Traffic limit', 'traffic-limit'],
  ['User request', 'operator'],
  ['No network protocols running', 'ppp-failed'],
  ['MPPE required but peer negotiation failed', 'ppp-failed'],
])("pppd's Terminate-Request %j ends the call as %s", (text, reason) => {
  const call = startTestServer().dial();
  call.pppd.send(lcp(5, 1, text));
  call.pppd.say('Connection terminated.');
  expect([call.over, call.cause]).toEqual([true, { reason, detail: `pppd: ${text}` }]);
});

// With MPPE, real pppd 2.4.9 sends this text for whatever reason it closes the link.
test.each([
  ['Connect time expired', 'session-timeout'],
  ['Terminating connection due to lack of activity.', 'idle-timeout'],
  ['Traffic limit reached. Limit: 1000 Used: 1042', 'traffic-limit'],
  ['No response to 4 echo-requests', 'no-response'],
  ['MPPE disabled by peer', 'ppp-failed'],
])('with MPPE, the log line %j ends the call as %s, before or after the frame', (line, reason) => {
  const steps = [(pppd) => pppd.say(line), (pppd) => pppd.send(lcp(5, 1, 'MPPE disabled'))];
  for (const order of [steps, steps.toReversed()]) {
    const call = startTestServer().dial();
    for (const step of order) step(call.pppd);
    call.pppd.say('Connection terminated.');
    expect(call.cause.reason).toBe(reason);
  }
});

test.each([
  ['without a Terminate-Request', () => undefined, 'ppp-failed'],
  ["after the caller's Terminate-Request", ({ peer }) => peer.receive(lcp(5, 1)), undefined],
  [
    'after the caller closes only IPCP',
    ({ pppd }) => pppd.send(lcp(5, 1, 'No network protocols')),
    undefined,
  ],
])('an exit of pppd %s has the cause %s', (_, before, reason) => {
  const call = startTestServer().dial().logIn('alice');
  before(call);
  call.pppd.ended('pppd exited with status 16');
  expect([call.over, call.cause?.reason]).toEqual([true, reason]);
});

describe('--any-login', () => {
  const [ACCM, MAGIC, PAP_OPTION] = ['0206 00000000', '0506 11223344', '0304 c023'];
  const PPPD_OPTIONS = hex(ACCM + MAGIC);
  const OPTIONS_WITH_PAP = hex(ACCM + PAP_OPTION + MAGIC);

  function dialAndRequestPap() {
    const call = startTestServer({}, { anyLogin: true }).dial();
    call.pppd.send(lcp(1, 1, PPPD_OPTIONS));
    expect(call.frames.splice(0)).toEqual([lcp(1, 1, OPTIONS_WITH_PAP)]);
    return call;
  }

  test('accepts any login, hides it from pppd, and defers IPCP until the login', () => {
    const { peer, pppd, frames } = dialAndRequestPap();
    peer.receive(lcp(2, 1, OPTIONS_WITH_PAP));
    pppd.send(ipcp(1, 1));
    peer.receive(ip('too early'));
    expect(frames).toEqual([]);
    for (const id of [5, 6]) peer.receive(papRequest(id, 'dream', 'cast'));
    peer.receive(ipcp(2, 1));
    expect(frames).toEqual([pap(2, 5, '\x08Login ok'), ipcp(1, 1), pap(2, 6, '\x08Login ok')]);
    expect(pppd.frames).toEqual([lcp(2, 1, PPPD_OPTIONS), ipcp(2, 1)]);
  });

  test.each([
    [4, PAP_OPTION + MAGIC, MAGIC],
    [3, '0305 c223 05', ''],
  ])(
    'admits a caller that refuses PAP with LCP code %d and options %s',
    (code, answer, forPppd) => {
      const { peer, pppd, frames } = dialAndRequestPap();
      peer.receive(lcp(code, 1, hex(answer)));
      pppd.send(lcp(1, 2, PPPD_OPTIONS));
      pppd.send(ipcp(1, 1));
      expect(pppd.frames).toEqual([lcp(code, 1, hex(forPppd))]);
      expect(frames).toEqual([lcp(1, 2, PPPD_OPTIONS), ipcp(1, 1)]);
    },
  );

  test('still requests PAP after the caller rejects a different option', () => {
    const { peer, pppd, frames } = dialAndRequestPap();
    peer.receive(lcp(4, 1, hex(ACCM)));
    pppd.send(lcp(1, 2, hex(MAGIC)));
    expect(frames).toEqual([lcp(1, 2, hex(PAP_OPTION + MAGIC))]);
  });
});

test("a bundle's address returns to the pool if its first pppd exits before its last link", () => {
  const { dial } = startTestServer({ [CHAP]: 'bob * x *' }, { pool: '10.9.0.1-3' });
  const [first, second] = [dial(), dial()];
  first.pppd.say('New bundle ppp0 created');
  first.logIn('bob');
  second.pppd.say('Link attached to ppp0');
  for (const { pppd } of [first, second]) {
    pppd.say('Link terminated.');
    pppd.exit();
  }
  expect([dial(), dial()].map(({ lease }) => lease.offered)).toEqual(['10.9.0.2', '10.9.0.3']);
});
