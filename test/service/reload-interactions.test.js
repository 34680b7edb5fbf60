// Reloads and drains combined with a handshake, an auto-answering modem, or LNS selection.
import { symlinkSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { callsLeft } from '../../src/core/status.ts';
import { statusTable } from '../../src/observe/status-table.ts';
import { configuredBridge } from '../support/configured-bridge.js';
import { avp, u16 } from '../support/wire.js';

const [ONE, OTHER] = ['192.0.2.2', '192.0.2.3'];
const lns = (name, address = ONE, keys = '') =>
  `[[lns]]\nname = "${name}"\naddress = "${address}"\n${keys}\n`;
const line = (name, keys = '') => `[[line]]\ndevice = "/dev/${name}"\nname = "${name}"\n${keys}\n`;
const AUTO_ANSWER = 'init = "ATM0S0=1"';
const CALLER = '5550142';

/** A bridge whose emulated modems take as long to train as real ones. */
function emulatedStation(t, toml) {
  const rig = configuredBridge(t, toml, {}, { emulated: { trainingMs: 18_000 }, ownLns: true });
  const { modem, far, commands } = rig.modem('/dev/a');
  const states = () => far.events.flatMap(({ state }) => state ?? []);
  return { ...rig, phone: modem, commands, states };
}

describe.each([
  ['the bridge', ''],
  ['the modem (auto-answer)', AUTO_ANSWER],
])('a call in its handshake, answered by %s,', (_, answering) => {
  const a = (keys) => line('a', `${answering}\n${keys}`);
  const first = lns('old') + a('lns = "old"');

  test.for([
    ['changes a modem setting', lns('old') + a('lns = "old"\nhold-timeout = "10s"'), 'old'],
    ['removes the line', lns('old') + line('b'), 'old'],
    ['renames the LNS', lns('new') + a('lns = "new"'), 'new'],
    ['moves the line to another LNS', lns('old') + lns('new', OTHER) + a('lns = "new"'), 'new'],
    ['moves the line to a dead LNS', lns('new', '192.0.2.9') + a('lns = "new"'), 'old'],
    ['removes the line and its LNS', lns('new', OTHER) + line('b'), 'old'],
    ['leaves no LNS for the number', lns('old', ONE, 'calling = "1"') + a(''), 'old'],
    ['ignores the caller', lns('old') + a(`ignore-caller = ["${CALLER}", "withheld"]`), 'old'],
  ])('is carried when a reload %s', ([, next, expectedLns], t) => {
    const { phone, states, reload, run, named, bridge } = emulatedStation(t, first);
    phone.ring([`NMBR=${CALLER}`]);
    run(5000);
    expect(reload(next).changes).not.toEqual([]);
    run(30_000);
    expect([states(), named('hangup')]).toEqual([['ringing', 'training', 'online'], []]);
    expect(named('session-up')).toMatchObject([{ peer: expectedLns }]);

    phone.hangUp();
    run(60_000);
    const { lines, tunnels } = bridge.status();
    expect([...lines, ...tunnels].filter(({ draining }) => draining)).toEqual([]);
  });

  test('is carried during a drain, and the drain waits for it', (t) => {
    const { phone, request, run, lines, bridge } = emulatedStation(t, first);
    phone.ring();
    run(5000);
    request({ command: 'drain' });
    expect(callsLeft(bridge.status())).toBe(1);
    run(30_000);
    expect(lines()).toEqual({ a: 'online, draining' });
  });
});

describe('a modem set to auto-answer', () => {
  const config = (ring) => lns('x') + line('a', `rings = 9\ninit = "ATM0 S0=${ring}"`);

  test.for([
    ['while idle', () => undefined],
    ['in a call', ({ phone, run }) => (phone.ring(), run(30_000))],
    ['in a handshake', ({ phone, run }) => (phone.ring(), run(10_000))],
  ])('stops answering when drained %s, and answers again after undrain', ([, before], t) => {
    const rig = emulatedStation(t, config(1));
    const { phone, request, run, lines, states } = rig;
    before(rig);
    request({ command: 'drain' });
    phone.hangUp();
    // A modem in a call accepts no commands, so start checking at the reset that follows the call.
    run(700);
    const seen = states().length;
    for (let ms = 0; ms < 5000; ms += 20) {
      run(20);
      phone.ring();
    }
    expect(states().slice(seen)).toEqual(['ringing']);
    phone.hangUp();
    run(10_000);
    request({ command: 'undrain' });
    phone.ring();
    run(20_000);
    expect(lines()).toEqual({ a: 'online' });
  });

  test('does not answer when it is drained between two rings', (t) => {
    const { phone, request, run, states, bridge } = emulatedStation(t, config(3));
    phone.ring();
    run(7000);
    request({ command: 'drain' });
    phone.hangUp();
    run(9000);
    expect(callsLeft(bridge.status())).toBe(0);
    phone.ring();
    run(60_000);
    expect(states()).toEqual(['ringing', 'idle', 'ringing']);
  });

  test('ends with auto-answer on after rapid drains and undrains that overlap its idle check', (t) => {
    const { phone, bridge, run } = emulatedStation(t, config(1));
    for (let ms = 0; ms < 31_000; ms += 10) {
      bridge.setDraining(ms % 20 === 0);
      run(10);
    }
    run(100);
    phone.ring();
    expect([phone.state, bridge.status().draining]).toEqual(['training', false]);
  });

  test('is left with auto-answer off when its line is removed during a call', (t) => {
    const { phone, reload, run, lines } = emulatedStation(t, config(1));
    phone.ring();
    run(30_000);
    reload(lns('x') + line('b'));
    phone.hangUp();
    run(5000);
    phone.ring();
    expect([phone.state, lines()]).toEqual(['ringing', { b: 'idle' }]);
  });

  test('has auto-answer enabled only by the last command of its set-up', (t) => {
    const { commands } = emulatedStation(t, config(2));
    expect(commands().filter((text) => /M0|S0=2/.test(text))).toEqual(['ATM0', 'ATS0=2']);
    expect(commands().at(-1)).toBe('ATS0=2');
  });
});

describe('a reload', () => {
  test.for([
    'ignore-caller = "900*"',
    'lns = "x"',
    'rings = 2',
    'pace = "port"',
    'queue = "fifo"',
    'hold-grace = "5s"',
    'infer-hold = "off"',
    'hold-keepalive = "off"',
    'called-number = "5550100"',
    'wen = true',
  ])('of %s writes nothing to the modem, and the bridge stays healthy', (key, t) => {
    const { files, bridge, modem, call, lines, run } = configuredBridge(
      t,
      lns('x') + line('a') + line('b'),
    );
    call('/dev/b');
    const before = modem('/dev/a').commands.length;
    files.write('holdline.toml', lns('x') + line('a', key) + line('b', key));
    expect(bridge.reload().changes).toHaveLength(2);
    expect([bridge.healthProblem(), lines()]).toEqual([undefined, { a: 'idle', b: 'online' }]);
    run(3000);
    expect(modem('/dev/a').commands).toHaveLength(before);
  });

  test('applies call settings to the next call, and a new line name after the call record', (t) => {
    const { reload, call, hangUp, say, named, lines } = configuredBridge(t, lns('x') + line('a'));
    call('/dev/a');
    reload(`${lns('x')}[[line]]\ndevice = "/dev/a"\nname = "z"\nignore-caller = "900*"`);
    hangUp('/dev/a');
    for (const text of ['NMBR=9001', 'RING']) say('/dev/a', text);
    expect([named('call-record')[0].line, lines()]).toEqual(['a', { z: 'ringing' }]);
    expect(named('warning')).toMatchObject([{ line: 'z', code: 'caller-ignored' }]);
  });

  test("restarts a recorded line when a setting in its transcript's header changes", (t) => {
    const config = (keys) => `record = "."\n${lns('x')}${line('a', keys)}`;
    const { reload, named } = configuredBridge(t, config(''));
    reload(config('ignore-caller = "1"'));
    expect(named('line-ready')).toHaveLength(1);
    reload(config('rings = 2'));
    expect(named('line-ready')).toHaveLength(2);
  });

  test('that removes a line which waits off hook puts its modem on hook', (t) => {
    const emulated = { lineKind: 'silent', controlLines: false };
    const { reload, modem } = configuredBridge(
      t,
      lns('x') + line('a', 'answer = "always"'),
      {},
      { emulated },
    );
    expect(modem('/dev/a').modem.state).toBe('listening');
    reload(lns('x') + line('b'));
    expect(modem('/dev/a').modem.state).toBe('idle');
  });

  test('that renames the LNS writes nothing to a modem that waits off hook', (t) => {
    const a = line('a', 'answer = "always"');
    const { reload, modem, lines } = configuredBridge(t, lns('old') + a);
    const before = modem('/dev/a').written.length;
    reload(lns('new') + a);
    expect([lines().a, modem('/dev/a').written.length]).toEqual(['waiting', before]);
  });

  test.for([
    ['renames', lns('new')],
    ['adds a second entry for', lns('old') + lns('new', ONE, 'called = "1"')],
    ['changes the address of', lns('old', OTHER)],
  ])('that %s an LNS that has calls sends no tie breaker', ([, next], t) => {
    const config = (servers) => `bind = ":1701"\n${servers}${line('a')}`;
    const { reload, call, peer, otherPeer } = configuredBridge(t, config(lns('old')));
    call('/dev/a');
    reload(config(next));
    const requests = [peer, otherPeer].flatMap((server) => server.named('SCCRQ'));
    const [first, ...later] = requests.map((request) => request.get(5)?.length);
    expect([first, new Set(later)]).toEqual([8, new Set([undefined])]);
  });
});

test.for([
  ['a drain', ({ request }) => request({ command: 'drain' })],
  [
    'a reload',
    ({ files, request }) => (
      files.write('holdline.toml', lns('x') + line('b')),
      request({ command: 'reload' })
    ),
  ],
])('%s waits for a caller who has begun to dial', ([, interrupt], t) => {
  const emulated = { personality: 'conexant', lineKind: 'dtmf' };
  const rig = configuredBridge(t, lns('x') + line('a', 'answer = "dtmf"'), {}, { emulated });
  const { modem } = rig.modem('/dev/a');
  modem.voice.pressKey('5');
  rig.run();
  interrupt(rig);
  modem.voice.pressKey('7');
  modem.callWithoutRing();
  rig.run(10_000);
  expect([rig.lines().a, rig.named('connect')[0].called]).toEqual(['online, draining', '57']);
});

describe('a drain', () => {
  test('keeps a line from dialling, and from answering on request', (t) => {
    const { request, peer, run } = configuredBridge(t, `dial-out = "*"\n${lns('x')}${line('a')}`);
    request({ command: 'drain' });
    peer.send('OCRQ', [avp(14, u16(9)), avp(21, '555')]);
    run();
    expect(peer.result('CDN')[0]).toBe(4);
    expect(request({ command: 'answer', line: 'a' }).error).toContain('run "holdline undrain"');
  });

  test('of the whole bridge ends when lines are undrained singly, so new lines take calls', (t) => {
    const two = lns('x') + line('a') + line('b');
    const { request, reload, lines, bridge } = configuredBridge(t, two);
    request({ command: 'drain' });
    for (const name of ['a', 'b']) request({ command: 'undrain', line: name });
    reload(two + line('c'));
    expect([lines().c, bridge.status().draining]).toEqual(['idle', false]);
  });

  test('of a line persists when a reload names its modem by another path', (t) => {
    const { files, request, reload, lines } = configuredBridge(t, lns('x') + line('a'));
    const [tty, link] = [files.write('tty', ''), files.path('link')];
    symlinkSync(tty, link);
    reload(`devices = "tty"\n${lns('x')}`);
    request({ command: 'drain', line: tty });
    reload(`devices = "link"\n${lns('x')}`);
    expect(lines()).toEqual({ [link]: 'idle, draining' });
  });
});

test('the bridge is healthy only while some line could carry a call', (t) => {
  const servers = lns('up') + lns('down', '192.0.2.9');
  const { request, reload, bridge } = configuredBridge(
    t,
    servers + line('a', 'lns = "down"') + line('b'),
  );
  expect(bridge.healthProblem()).toBeUndefined();
  request({ command: 'drain', line: 'b' });
  expect(bridge.healthProblem()).toBe('no modem that is ready has an LNS that is up');
  request({ command: 'drain', line: 'a' });
  expect(bridge.healthProblem()).toBe('no modem is ready');
  request({ command: 'drain' });
  expect(bridge.healthProblem()).toBe('draining');
  request({ command: 'undrain' });
  reload(lns('down', '192.0.2.9') + line('b'));
  expect(bridge.healthProblem()).toBe('no tunnel is up');
});

test("each of eight modems' problems causes a warning, and stays in the status until fixed", (t) => {
  const names = [...'abcdefgh'];
  const config = (init) =>
    `init = "${init}"\n${lns('x')}${names.map((name) => line(name)).join('')}`;
  const replies = { ATX9: ['ERROR'] };
  const { named, bridge, reload } = configuredBridge(t, config('ATX9'), {}, { replies });
  const problems = names.map((name) => ({ line: name, code: 'init-refused' }));
  expect([named('warning'), bridge.status().problems]).toMatchObject([problems, problems]);
  expect(statusTable(bridge.status())).toMatch(/^Problem since \S+: h: the modem refused .*ATX9/m);
  reload(config('ATX3'));
  expect(bridge.status().problems).toEqual([]);
});
