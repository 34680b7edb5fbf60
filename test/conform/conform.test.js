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
const FULL = { secret: 's', extra: [optionalAvp(53), VENDOR_529] };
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
      reason: 'the time limit was reached',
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

  /** An LNS that demands PAP, refuses every login, and answers no echo before one. */
  const STRICT = {
    onFrame(frame, lns) {
      if (frame[3] === 0x23) {
        lns.sendFrame(join(hex('ff03 c023 03'), frame.subarray(5, 6), hex('0005 00')));
      } else if (frame[4] === 1) {
        lns.sendFrame(lcp(1, 1, hex('0304 c023')));
        lns.sendFrame(lcp(2, frame[5], frame.subarray(8)));
      }
      return true;
    },
  };

  test('is tried only once if it is refused', () => {
    const { verdict, login, reason, lns } = testScripted(STRICT, { credentials: ALICE });
    expect([verdict, login, lns.named('ICRQ').length]).toEqual(['unreachable', 'refused', 1]);
    expect(reason).toContain('refused the login');
  });

  test('is asked for by the row that needs it', () => {
    const { login, row } = testScripted(STRICT);
    expect([login, row('data-during-hold').detail]).toEqual([
      'missing',
      expect.stringContaining('--user'),
    ]);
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
