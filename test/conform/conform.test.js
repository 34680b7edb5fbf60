// Runs `conform` on the virtual clock, against a scripted LNS with each fault, and against our own.
import { describe, expect, test } from 'vitest';
import { ConformanceTest } from '../../src/conform/conformance-test.ts';
import { REQUIREMENTS } from '../../src/conform/requirements.ts';
import { LcpPeer } from '../../src/ppp/lcp-peer.ts';
import { LoginServer } from '../../src/ppp/login-server.ts';
import { avp, hex, hiddenAvp, join, latin, lcp, optionalAvp, u16 } from '../support/wire.js';
import { LAC, LNS, recordingContext, World } from '../support/world.js';
import { ScriptedLns } from './scripted-lns.js';

const ALICE = { user: latin('alice'), password: latin('wonderland') };
const VENDOR_529 = optionalAvp(2, '', 529);

/** Runs the test to its end, and checks that it took under a minute. */
function runTest(world, settings = {}, onStart = () => undefined) {
  const { clock } = world;
  let report;
  const listener = { onRow: () => undefined, onDone: (done) => (report = done) };
  const context = recordingContext(clock, world.random);
  const all = { lns: LNS, hostName: 'lac', ...settings };
  onStart(new ConformanceTest(context, world.network(LAC), all, listener));
  while (!report) clock.step();
  expect(clock.now()).toBeLessThan(59_000 + (settings.holdForMs ?? 0));
  const idsWith = (wanted) =>
    report.rows.filter(({ result }) => result === wanted).map(({ id }) => id);
  const row = (name) => report.rows.find(({ id }) => id === name);
  return { ...report, failed: idsWith('fail'), unobserved: idsWith('not-observable'), row };
}

function testScripted(options = {}, settings = {}, world = new World()) {
  const network = world.network(LNS);
  const lns = new ScriptedLns((packet) => network.send(packet, LAC), options);
  network.onPacket((packet) => lns.receive(packet));
  const secret = options.secret && latin(options.secret);
  const result = runTest(world, { secret, ...settings });
  world.run(100);
  expect(lns.openTunnels).toBe(0);
  return { ...result, lns };
}

function testOurs({ login, ...options } = {}, settings = {}, world = new World()) {
  const { clock } = world;
  const random = world.random.bytes;
  const startPpp = (_, link) => {
    const upperLayer = new LoginServer(clock, random, (frame) => link.send(frame));
    return new LcpPeer(
      { clock, random, requestedLogin: login, upperLayer, echoIntervalMs: 2000 },
      link,
    );
  };
  const { lns, log } = world.lns({ startPpp, ...options });
  return { ...runTest(world, settings), lns, log };
}

/** Options under which every row can be observed. */
const FULL = { secret: 's', hasIp: true, extra: [optionalAvp(53), VENDOR_529] };
const endsCallIf = (isBad) => ({ onMdmst: (report, lns) => isBad(report, lns) && lns.endCall() });

describe('an LNS that conforms', () => {
  test('passes every row, and is sent the bytes of RFC 3573', () => {
    const { verdict, rows, lns } = testScripted(FULL);
    expect([verdict, new Set(rows.map(({ result }) => result))]).toEqual([
      'conforms',
      new Set(['pass']),
    ]);
    const bodies = lns.named('MDMST').map(({ body }) => body);
    expect(bodies[0]).toEqual(hex('0008 0000 0000 0011  0008 0000 0036 8005'));
    expect(bodies).toContainEqual(hex('0008 0211 0000 0002  0008 0211 0003 8005'));
    const codes = Array.from({ length: 16 }, (_, code) => `800${code.toString(16)}`);
    expect(lns.reports).toEqual(expect.arrayContaining([...codes, 'fff5', '7ff0', '0005']));
    expect(lns.names.at(-1)).toBe('StopCCN');
  });

  test('is sent its last MDMST before its CDN has been acknowledged', () => {
    const { lns } = testScripted();
    expect(lns.named('MDMST').at(-1).nr).toBe(lns.ns - 1);
  });

  test.each([
    ['drops its replies during a hold', { dropsReplies: true }, []],
    ["has only vendor 529's form", { secret: undefined, extra: [VENDOR_529] }, ['hidden-status']],
    ['hides AVP 53', { extra: [avp(36, 'rv'), hiddenAvp(53, '', 's', 'rv')] }, ['vendor-529']],
    ['keeps a call whose PPP has ended', { staysAfterTerminate: true }, []],
    ['runs no PPP', { onFrame: () => true }, ['data-during-hold']],
    ['closes each empty tunnel', { afterCdn: (lns) => lns.closeTunnel(1) }, ['report-after-cdn']],
  ])('may be one that %s', (_, options, unobserved) => {
    expect(testScripted({ ...FULL, ...options })).toMatchObject({
      verdict: 'conforms',
      unobserved,
    });
  });

  test.each([
    [{}, undefined],
    [{ heldData: 'drop', advertise: 'vendor529' }, undefined],
    [{ secret: latin('s'), hideAvps: true, maxSessions: 1, maxTunnels: 1 }, latin('s')],
  ])('is holdline lns with %j', (options, secret) => {
    const { verdict, unobserved, lns } = testOurs(options, { secret });
    expect([verdict, lns.status()]).toEqual(['conforms', { lines: [], tunnels: [] }]);
    expect(unobserved.filter((id) => id !== 'hidden-status' && id !== 'vendor-529')).toEqual([]);
  });

  test.each([1, 2, 3, 4, 5])('conforms over 10%% loss and a 200 ms round trip, seed %i', (seed) => {
    const world = new World(seed);
    world.route = () => (world.random.chance(0.1) ? [] : [100]);
    expect(testOurs({}, {}, world)).toMatchObject({ verdict: 'conforms' });
  });

  test('is not blamed for ending a call that has reached its time limit', () => {
    const world = new World();
    world.route = () => [100];
    const onCall = (lns) => {
      const { call } = lns;
      world.clock.after(8000, () => lns.call === call && lns.endCall());
    };
    expect(testScripted({ onCall }, {}, world).verdict).toBe('conforms');
  });
});

describe('an LNS with a fault', () => {
  const queued = [];
  // prettier-ignore
  const FAULTS = [
    ['capability-m-bit', 'sets the M bit', { extra: [avp(53)] }],
    ['capability-length', 'gives the AVP a value', { extra: [optionalAvp(53, u16(1))] }],
    ['timeout-codes', 'ends the call at code 13', endsCallIf(({ word }) => word === 0x800d)],
    ['timeout-codes', 'closes the tunnel at code 1', { onMdmst: ({ word }, lns) => word === 0x8001 && lns.closeTunnel() }],
    ['reserved-timeout-codes', 'ends the call at code 14', endsCallIf(({ word }) => word === 0x800e)],
    ['reserved-bits', 'ends the call at one', endsCallIf(({ word }) => word & 0x7ff0)],
    ['reserved-bits', 'reads one as the H bit', { dropsReplies: true, onMdmst: ({ word }, { call }) => call && (call.held = word >= 0x4000) }],
    ['timeout-with-resume', 'ends the call at one', endsCallIf(({ held, code }) => !held && code)],
    ['redundant-reports', 'ends the call at a second H=1', endsCallIf(({ held }, { call }) => held && call?.held)],
    ['redundant-reports', 'ends the call at a second H=0', endsCallIf(({ held }, { call }) => !held && call?.held === false)],
    ['redundant-reports', 'toggles its state', { dropsReplies: true, onMdmst: (_, { call }) => call && ((call.held = !call.held), true) }],
    ['hidden-status', 'ends the call at one', endsCallIf(({ isHidden }) => isHidden)],
    ['hidden-status', 'skips it', { dropsReplies: true, onMdmst: ({ isHidden }) => isHidden }],
    ['vendor-529', 'does not acknowledge it', { mishandles: ({ avps }) => avps[0]?.vendor === 529 && 'dropped' }],
    ['data-during-hold', 'drops only IP', { onFrame: (frame, { call }) => call.held && frame[2] === 0 }],
    ['data-during-hold', 'drops only LCP', { onFrame: (frame, { call }) => call.held && frame[2] === 0xc0 }],
    ['data-during-hold', 'drops it', { onFrame: (_, { call }) => call.held }],
    ['data-during-hold', 'queues it until the resume', {
      onFrame: (frame, { call }) => call.held && queued.push(frame),
      onMdmst: (_, lns) => queued.splice(0).forEach((frame) => lns.call && lns.runPpp(frame)),
    }],
    ['report-after-cdn', 'sends another CDN', endsCallIf((_, { call }) => !call)],
    ['report-after-cdn', 'closes the tunnel', { onMdmst: (_, lns) => !lns.call && lns.closeTunnel() }],
    ['report-after-cdn', 'clears the tunnel', { onMdmst: (_, lns) => !lns.call && lns.closeTunnel(1) }],
  ];

  test.each(FAULTS)('fails only %s if it %s', (id, _, fault) => {
    const { verdict, failed, row } = testScripted({ ...FULL, ...fault });
    expect([verdict, failed]).toEqual(['fails', [id]]);
    expect(new Set(row(id).packets.map(({ direction }) => direction))).toContain('sent');
  });

  test('has been tried for each row', () => {
    const tried = new Set(['capability', 'hold', 'resume', ...FAULTS.map(([id]) => id)]);
    expect(tried).toEqual(new Set(REQUIREMENTS.map(({ id }) => id)));
  });

  test.each([
    ['drops every MDMST', { mishandles: ({ name }) => name === 'MDMST' && 'dropped' }],
    [
      'counts each MDMST, and sends no ZLB',
      { mishandles: ({ name }) => name === 'MDMST' && 'counted' },
    ],
    [
      'does that and runs no PPP',
      { mishandles: ({ name }) => name === 'MDMST' && 'counted', onFrame: () => true },
    ],
    ['ends the call, as xl2tpd would', endsCallIf(() => true)],
    ['closes the tunnel, as npppd would', { onMdmst: (_, lns) => lns.closeTunnel() }],
  ])('fails from the first MDMST to the last if it %s', (_, fault) => {
    const { verdict, failed } = testScripted({ ...FULL, ...fault });
    expect([verdict, failed[0], failed.at(-1)]).toEqual(['fails', 'hold', 'report-after-cdn']);
  });

  test('passes hold and fails resume if it stays on hold', () => {
    const { failed, row } = testScripted({ dropsReplies: true, onMdmst: ({ held }) => !held });
    expect([failed[0], row('resume').detail]).toEqual([
      'resume',
      expect.stringContaining('no longer'),
    ]);
  });

  /** Returns a hook that ends the current call `ms` after a report for which `isCause` is true. */
  const endsLater = (world, ms, isCause) => (report, lns) => {
    const { call } = lns;
    if (isCause(report)) world.clock.after(ms, () => call && lns.call === call && lns.endCall());
  };

  test.each([1, 7, 13])('has a late reaction to code %i blamed on that code', (code) => {
    const world = new World();
    const onMdmst = endsLater(world, 450, ({ word }) => word === 0x8000 + code);
    const { failed, row } = testScripted({ onMdmst }, {}, world);
    expect(failed).toEqual(['timeout-codes']);
    expect(row('timeout-codes').detail).toMatch(new RegExp(`^code ${code}: `));
  });

  test('fails if it ignores a held caller, and then hangs up for its unanswered echoes', () => {
    const world = new World();
    let count = 0;
    const onMdmst = (_, lns) => {
      const [{ call }, nth] = [lns, ++count];
      world.clock.after(
        4000,
        () => count === nth && lns.call === call && call?.held && lns.endCall(),
      );
    };
    const { failed } = testScripted({ onMdmst, onFrame: (_, { call }) => call.held }, {}, world);
    expect(failed).toEqual(['data-during-hold']);
  });

  test('is sent no MDMST on a later tunnel that lacks the capability', () => {
    const onMdmst = (_, lns) => ((lns.extra = []), lns.closeTunnel());
    const { failed, lns } = testScripted({ onMdmst });
    expect([failed, lns.reports]).toEqual([['hold'], ['8005']]);
  });

  test('fails for a fault that shows only once, late in a call', () => {
    let count = 0;
    const fault = endsCallIf(({ word }) => word === 0x000f && ++count === 1);
    expect(testScripted(fault).failed).toEqual(['timeout-with-resume']);
  });

  test('fails if an MDMST crashes it', () => {
    const world = new World();
    const onMdmst = (_, lns) => (lns.forgetTunnel(), (world.route = () => []));
    expect(testScripted({ onMdmst }, {}, world)).toMatchObject({
      verdict: 'fails',
      failed: ['hold'],
    });
  });

  test('gets the failing codes named, with the bytes in both directions', () => {
    const { row } = testScripted(endsCallIf(({ word }) => word === 0x8002 || word === 0x800c));
    const { detail, packets } = row('timeout-codes');
    expect(detail).toMatch(/^code 2, code 12: the LNS ended the call: CDN result 2/);
    expect(packets.slice(0, 2)).toMatchObject([
      {
        direction: 'sent',
        name: 'MDMST',
        bytes: expect.stringMatching(/^c802 001c .* 0036 8002$/),
      },
      { direction: 'received', name: 'CDN', bytes: expect.stringContaining('8008 0000 0000 000e') },
    ]);
  });

  test('gets no bytes shown that help to guess the secret', () => {
    const { row, lns } = testScripted({ secret: 's', extra: [avp(53)] });
    const shown = row('capability-m-bit').packets.map(({ bytes }) => bytes.replaceAll(' ', ''));
    expect(shown[1]).toContain('800600000035');
    expect(shown[1]).toContain(`80160000000d${'x'.repeat(32)}`);
    expect(shown.join()).not.toContain(lns.named('SCCRQ')[0].get(11).toString('hex'));
  });
});

describe('an LNS that cannot be tested', () => {
  test.each([
    ['unsupported', 'no capability AVP', []],
    ['unsupported', 'AVP 53 of another vendor', [optionalAvp(53, '', 9)]],
    ['fails', 'a malformed one', [optionalAvp(53, 'x')]],
  ])('is %s with %s, and is sent no MDMST', (expected, _, extra) => {
    const { verdict, lns } = testScripted({ extra }, { holdForMs: 1000 });
    expect([verdict, lns.reports, lns.names.at(-1)]).toEqual([expected, [], 'StopCCN']);
  });

  // prettier-ignore
  test.each([
    ['is silent', { mishandles: () => 'dropped' }, {}, 'no answer; check the address'],
    ['wants a secret', { secret: 's' }, { secret: undefined }, 'give one with --secret-file'],
    ['has another secret', { secret: 's' }, { secret: latin('t') }, 'wrong secret'],
    ['refuses our SCCCN', { on: { SCCCN: undefined }, mishandles: ({ name }) => name === 'SCCCN' && 'dropped' }, {}, 'SCCCN was not acknowledged'],
    ['ignores calls', { on: { ICRQ: undefined } }, {}, 'did not answer the ICRQ'],
    ['ends each call at once', { onCall: (lns) => lns.endCall() }, {}, 'before any MDMST, the LNS ended'],
  ])('is unreachable if it %s', (_, options, settings, cause) => {
    const { verdict, reason, failed } = testScripted(options, settings);
    expect([verdict, failed, reason]).toEqual(['unreachable', [], expect.stringContaining(cause)]);
  });

  test('is not blamed for the MDMST if it ends every call after a second', () => {
    const world = new World();
    const onCall = (lns) => {
      const { call } = lns;
      world.clock.after(1000, () => lns.call === call && lns.endCall());
    };
    const { verdict, reason } = testScripted({ onCall }, {}, world);
    expect([verdict, reason]).toEqual([
      'unreachable',
      expect.stringContaining('even without an MDMST'),
    ]);
  });

  test('is unreachable if it is draining, or too slow for the time limit', () => {
    expect(testOurs({ maxSessions: 0 }).reason).toContain('the session limit is reached');
    const world = new World();
    world.route = () => [700];
    expect(testOurs({}, {}, world)).toMatchObject({
      verdict: 'unreachable',
      reason: expect.stringContaining('the time limit was reached'),
    });
  });

  test('is tried at its next address, and a name that does not resolve is reported', () => {
    const world = new World();
    world.dns.set('lns', ['192.0.2.9', LNS.host]).set('typo', new Error('cannot resolve typo'));
    expect(testOurs({}, { lns: { ...LNS, host: 'lns' } }, world).verdict).toBe('conforms');
    expect(runTest(world, { lns: { ...LNS, host: 'typo' } }).reason).toContain('cannot resolve');
  });

  test('gets its tunnel closed, whenever the test is interrupted', () => {
    for (let atMs = 0; atMs < 8000; atMs += atMs < 300 ? 25 : 450) {
      const world = new World();
      world.route = () => [20];
      const { lns } = world.lns();
      const stopLater = (subject) => world.clock.after(atMs, () => subject.stop('interrupted'));
      const { verdict, rows } = runTest(world, {}, stopLater);
      world.run(100);
      expect([verdict, rows.length, lns.status().tunnels]).toEqual(['unreachable', 14, []]);
      lns.close();
      expect(world.clock.pending).toBe(0);
    }
  });
});

describe('the login', () => {
  test.each([
    ['pap', hex('c023')],
    ['chap', hex('c22305')],
  ])('is made by %s', (protocol, login) => {
    const result = testOurs({ login }, { credentials: ALICE });
    expect([result.verdict, result.login]).toEqual(['conforms', 'accepted']);
    expect(result.log.last('login')).toMatchObject({ user: 'alice', protocol });
  });

  /** An LNS that demands PAP, and answers no echo before a login. `onRequest` gets the identifier. */
  const demandsPap = (onRequest) => ({
    onFrame(frame, lns) {
      if (frame[3] === 0x23) onRequest(frame[5], lns);
      else if (frame[3] === 0x21 && frame[2] === 0xc0 && frame[4] === 1) {
        lns.sendFrame(lcp(1, 1, hex('0304 c023')));
        lns.sendFrame(lcp(2, frame[5], frame.subarray(8)));
      } else return !lns.call.isLoggedIn;
      return true;
    },
  });
  const papReply = (code, id) => join(hex('ff03 c023'), Buffer.of(code, id), hex('0005 00'));

  // prettier-ignore
  test.each([
    ['a Nak', 'refused', (id, lns) => lns.sendFrame(papReply(3, id))],
    ['a Nak after 9 s', 'refused', (id, lns, clock) => clock.after(9000, () => lns.sendFrame(papReply(3, id)))],
    ['a CDN', 'unanswered', (_, lns) => lns.endCall()],
    ['a Terminate-Request', 'unanswered', (_, lns) => lns.sendFrame(lcp(5, 9))],
    ['silence', 'unanswered', () => undefined],
  ])('is tried in only one call if the LNS answers it with %s', (_, expected, answer) => {
    const world = new World();
    const options = demandsPap((id, lns) => answer(id, lns, world.clock));
    const { verdict, login, reason, lns } = testScripted(options, { credentials: ALICE }, world);
    expect([verdict, login, lns.named('ICRQ').length]).toEqual(['unreachable', expected, 1]);
    expect(reason).toContain('check --user and the password');
  });

  test('may take 4 s, as with a slow RADIUS server', () => {
    const world = new World();
    const options = demandsPap((id, lns) => {
      const { call } = lns;
      world.clock.after(4000, () => ((call.isLoggedIn = true), lns.sendFrame(papReply(2, id))));
    });
    expect(testScripted(options, { credentials: ALICE }, world)).toMatchObject({
      verdict: 'conforms',
      login: 'accepted',
      unobserved: ['hidden-status', 'vendor-529'],
    });
  });

  test('is asked for by the verdict, if a row needs it', () => {
    const { login, reason } = testScripted(demandsPap());
    expect([login, reason]).toEqual(['missing', expect.stringMatching(/data-during-hold.*--user/)]);
  });
});

describe('the silent caller', () => {
  test('is kept by holdline lns, with a timeout that covers the hold', () => {
    const { row, log } = testOurs({ graceMs: 0 }, { holdForMs: 120_000 });
    expect(row('silent-caller')).toMatchObject({
      result: 'kept',
      detail: expect.stringContaining('2m'),
    });
    expect(log.last('hold').timeoutCode).toBe(7);
  });

  test('answers no echo, and an LNS that drops it still conforms', () => {
    const world = new World();
    function onCall(lns) {
      const { call } = lns;
      const check = (frameCount) => {
        if (lns.call !== call) return;
        if (lns.frames.length === frameCount) return lns.endCall();
        const count = lns.frames.length;
        lns.sendFrame(lcp(9, 1, hex('00000000')));
        world.clock.after(10_000, () => check(count));
      };
      world.clock.after(10_000, check);
    }
    const { verdict, row } = testScripted({ onCall }, { holdForMs: 60_000 }, world);
    expect([verdict, row('silent-caller').result]).toEqual(['conforms', 'dropped']);
    expect(row('silent-caller').detail).toMatch(/^after 19\.\ds, the LNS ended the call/);
  });
});

test.each([1, 2, 3, 4, 5, 6])(
  'fuzz: damaged packets from the LNS still give a verdict, seed %i',
  (seed) => {
    const world = new World(seed);
    const { random } = world;
    const network = world.network(LNS);
    const lns = new ScriptedLns((packet) => {
      const copy = Buffer.from(packet);
      if (random.chance(0.1)) copy[random.between(0, copy.length - 1)] = random.between(0, 255);
      network.send(copy, LAC);
    }, FULL);
    network.onPacket((packet) => lns.receive(packet));
    expect(runTest(world, { secret: latin('s') }).rows).toHaveLength(REQUIREMENTS.length);
  },
);
