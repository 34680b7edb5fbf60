import { execFileSync } from 'node:child_process';
import { rmSync, symlinkSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { callsLeft } from '../../src/core/status.ts';
import { configuredBridge } from '../support/configured-bridge.js';

const LNS = 'lns = "192.0.2.2"\n';
const line = (name, keys = '') => `[[line]]\ndevice = "/dev/${name}"\nname = "${name}"\n${keys}\n`;
const TWO_LINES = LNS + line('a') + line('b');
const NO_CHANGES = { changes: [], needRestart: [] };

describe('drain', () => {
  test('answers no ring, keeps the call that is up, and counts it until it is on hook', (t) => {
    const { request, call, say, hangUp, lines, bridge, modem } = configuredBridge(t, TWO_LINES);
    call('/dev/a');
    request({ command: 'drain' });
    say('/dev/b', 'RING');
    expect(lines()).toEqual({ a: 'online, draining', b: 'ringing, draining' });
    expect(callsLeft(bridge.status())).toBe(1);
    hangUp('/dev/a');
    expect([callsLeft(bridge.status()), modem('/dev/b').commands.includes('ATA')]).toEqual([
      0,
      false,
    ]);
    request({ command: 'undrain' });
    call('/dev/b');
    expect([lines().b, callsLeft(bridge.status())]).toEqual(['online', undefined]);
  });

  test('of one line does not affect the others, and one line can be undrained after a full drain', (t) => {
    const { request, call, lines, bridge } = configuredBridge(t, TWO_LINES);
    expect(request({ command: 'drain', line: '/dev/a' }).line).toBe('a');
    call('/dev/b');
    expect(lines()).toEqual({ a: 'idle, draining', b: 'online' });
    expect(callsLeft(bridge.status(), 'a')).toBe(0);
    request({ command: 'drain' });
    request({ command: 'undrain', line: 'a' });
    expect([lines(), bridge.status().draining]).toEqual([
      { a: 'idle', b: 'online, draining' },
      false,
    ]);
  });

  test('puts a line that waits off hook on hook, and so does a reload that changes it', (t) => {
    const { request, reload, lines, run } = configuredBridge(
      t,
      LNS + line('a', 'answer = "always"'),
    );
    const after = (fields) => (request(fields), run(10_000), lines().a);
    expect(lines().a).toBe('waiting');
    expect(after({ command: 'drain' })).toBe('idle, draining');
    expect(after({ command: 'undrain' })).toBe('waiting');
    reload(LNS + line('a'));
    expect(after({ command: 'status' })).toBe('idle');
  });

  test('persists across a reload, and a full drain applies to lines added later', (t) => {
    const { request, reload, lines } = configuredBridge(t, TWO_LINES);
    request({ command: 'drain', line: 'a' });
    reload(`rings = 2\n${TWO_LINES}`);
    expect(lines()).toEqual({ a: 'idle, draining', b: 'idle' });
    request({ command: 'drain' });
    reload(TWO_LINES + line('c'));
    expect(lines().c).toBe('idle, draining');
  });
});

describe('reload', () => {
  test('of an unchanged file restarts no modem and no tunnel', (t) => {
    const { reload, named } = configuredBridge(t, `init = ["ATM0"]\n${TWO_LINES}`);
    expect(reload()).toEqual(NO_CHANGES);
    expect([named('line-ready').length, named('tunnel-up').length]).toEqual([2, 1]);
  });

  test('starts new lines, and changes or removes each old one once its call is over', (t) => {
    const { call, hangUp, reload, lines, named, peer, run } = configuredBridge(
      t,
      TWO_LINES + line('c') + line('d'),
    );
    call('/dev/a');
    call('/dev/b');
    const short = 'hold-timeout = "10s"';
    expect(reload(LNS + line('a', short) + line('c', short) + line('e')).changes).toEqual([
      'line a: changed (hold-timeout), once its call has ended',
      'line b: removed, once its call has ended',
      'line c: changed (hold-timeout)',
      'line d: removed',
      'line e: added',
    ]);
    run(600_000);
    expect(lines()).toEqual({ a: 'online, draining', b: 'online, draining', c: 'idle', e: 'idle' });
    expect(peer.names).not.toContain('CDN');
    hangUp('/dev/a');
    hangUp('/dev/b');
    expect(Object.entries(lines()).join(' ')).toBe('a,idle c,idle e,idle');
    expect(named('line-ready').findLast((event) => event.line === 'a').grants).toBe('10s');
    expect(named('call-record').map(({ reason }) => reason)).toEqual([
      'carrier-lost',
      'carrier-lost',
    ]);
  });

  test('can cancel a pending change, which undrain cannot', (t) => {
    const { request, call, hangUp, reload, lines } = configuredBridge(t, TWO_LINES);
    call('/dev/a');
    reload(LNS + line('b'));
    request({ command: 'undrain' });
    expect(lines().a).toBe('online, draining');
    expect(reload(TWO_LINES).changes).toEqual(['line a: pending change cancelled']);
    hangUp('/dev/a');
    expect(lines().a).toBe('idle');
  });

  test('opens a modem under its new path only after its old line has closed', (t) => {
    const { files, call, hangUp, reload, lines } = configuredBridge(t, TWO_LINES);
    const [tty, link] = [files.write('tty', ''), files.path('link')];
    symlinkSync(tty, link);
    reload(`${LNS}devices = "tty"`);
    call(tty);
    reload(`${LNS}devices = "link"`);
    expect(lines()).toEqual({ [tty]: 'online, draining' });
    hangUp(tty);
    expect(lines()).toEqual({ [link]: 'idle' });
  });

  test('keeps the line of an unplugged modem that a glob had found', (t) => {
    const { files, reload, lines, run } = configuredBridge(t, `${LNS}devices = "tty*"`);
    const tty = files.write('tty0', '');
    run(3000);
    rmSync(tty);
    expect([reload(), Object.keys(lines())]).toEqual([NO_CHANGES, [tty]]);
  });

  test('sends new calls to a new LNS, and closes the old tunnel after its last call', (t) => {
    const { call, hangUp, reload, peer, otherPeer } = configuredBridge(t, TWO_LINES);
    call('/dev/a');
    expect(reload(TWO_LINES.replace('192.0.2.2', '192.0.2.3')).changes).toEqual([
      'LNS 192.0.2.2:1701: removed, once its calls have ended',
      'LNS 192.0.2.3:1701: added',
    ]);
    call('/dev/b');
    expect([peer, otherPeer].map((lns) => lns.named('ICCN').length)).toEqual([1, 1]);
    expect(peer.names).not.toContain('StopCCN');
    hangUp('/dev/a');
    expect(peer.names).toContain('StopCCN');
  });

  test('reads the secret again, and does not show it', (t) => {
    const { files, reload } = configuredBridge(t, `secret-file = "secret"\n${TWO_LINES}`);
    expect(reload()).toEqual(NO_CHANGES);
    files.write('secret', 'two');
    expect(reload().changes).toEqual(['LNS 192.0.2.2:1701: changed (secret)']);
  });

  test('keeps a secret that came through a pipe, and never waits on a pipe', (t) => {
    const { files, reload } = configuredBridge(t, `secret-file = "secret"\n${TWO_LINES}`);
    rmSync(files.path('secret'));
    execFileSync('mkfifo', [files.path('secret'), files.path('other')]);
    expect(reload()).toEqual(NO_CHANGES);
    expect(reload(`secret-file = "other"\n${TWO_LINES}`).error).toContain('only at the start');
    rmSync(files.path('holdline.toml'));
    execFileSync('mkfifo', [files.path('holdline.toml')]);
    expect(reload().error).toContain('only at the start');
  });

  test('does not override command-line flags', (t) => {
    const flags = { rings: 3, metrics: 'off', lns: '192.0.2.2', devices: '/dev/a' };
    const { reload, lines } = configuredBridge(t, TWO_LINES, flags);
    const edited = `rings = 2\nmetrics = ":1"\n${TWO_LINES.replace('192.0.2.2', '192.0.2.3')}`;
    expect([reload(edited), lines()]).toEqual([NO_CHANGES, { a: 'idle' }]);
  });

  test('lists settings that need a restart until they are reverted, and applies the rest', (t) => {
    const { reload, call, named } = configuredBridge(t, TWO_LINES);
    const edited = `bind = ":1702"\npcap = "packets"\ntrace = true\n${TWO_LINES}`;
    expect(reload(edited)).toEqual({ changes: ['trace: changed'], needRestart: ['bind', 'pcap'] });
    expect(reload()).toEqual({ changes: [], needRestart: ['bind', 'pcap'] });
    call('/dev/a');
    expect(named('control').map(({ message }) => message)).toContain('ICRQ');
    expect(reload(TWO_LINES).needRestart).toEqual([]);
  });

  test.for([
    ['rings = ', 'line 1'],
    ['rings = 99', 'rings'],
    ['secret-file = "missing"', 'no such file'],
    ['call-log = "missing/calls"', 'is missing'],
  ])('changes nothing when the file has %j', ([mistake, cause], t) => {
    const { reload, lines, named, otherPeer } = configuredBridge(t, TWO_LINES);
    expect(reload(`${mistake}\nlns = "192.0.2.3"\n${line('c')}`).error).toContain(cause);
    expect([lines(), otherPeer.names]).toEqual([{ a: 'idle', b: 'idle' }, []]);
    expect(named('warning').at(-1).code).toBe('reload');
    expect(reload(TWO_LINES)).toEqual(NO_CHANGES);
  });
});

test('only a subscriber that requests the trace receives it', (t) => {
  const { observers, call, named } = configuredBridge(t, TWO_LINES);
  const [traced, plain] = [[], []];
  const unfollow = observers.follow((event) => traced.push(event.message ?? event.event), true);
  observers.follow(({ event }) => plain.push(event), false);
  call('/dev/a');
  expect([traced.includes('ICCN'), plain.includes('connect')]).toEqual([true, true]);
  expect([plain.includes('control'), named('control')]).toEqual([false, []]);

  unfollow();
  const emitted = [];
  observers.add(({ event }) => emitted.push(event));
  call('/dev/b');
  expect([emitted.includes('session-up'), emitted.includes('control')]).toEqual([true, false]);
});
