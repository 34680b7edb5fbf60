import { expect, test } from 'vitest';
import { avp, u16 } from '../support/wire.js';
import { lineSettings, LNS, lnsEntry, scripted } from '../support/world.js';

const OTHER = { host: '192.0.2.3', port: 1701 };

test('a drained line keeps its call, and neither answers nor dials until it is undrained', () => {
  const { peer, modem, lac, line, call, say, run } = scripted({ lac: { dialOut: ['*'] } });
  call();
  lac.setDraining(line, true);
  expect(lac.status().lines).toMatchObject([{ state: 'online', draining: true }]);
  say('NO CARRIER');
  run(1000);
  peer.send('OCRQ', [avp(14, u16(9)), avp(21, '555')]);
  run();
  say('RING');
  expect([line.state, peer.result('CDN')[0]]).toEqual(['ringing', 4]);
  lac.setDraining(line, false);
  expect(modem.commands.at(-1)).toBe('ATA');
});

test('a removed line is closed and forgotten', () => {
  const { modem, lac, line, run } = scripted();
  lac.removeLine(line);
  run(5000);
  expect([lac.status().lines, modem.listener]).toEqual([[], undefined]);
});

test('lines can be put in order', () => {
  const { world, lac } = scripted();
  const added = lac.addLine(lineSettings({ name: 'first' }), world.rawModem().open);
  lac.sortLines((line) => (line === added ? 0 : 1));
  expect(lac.status().lines.map(({ line }) => line)).toEqual(['first', 'modem']);
});

test('a change of preference or patterns keeps the tunnel', () => {
  const { peer, lac, log, call, run } = scripted();
  lac.setLns([lnsEntry(LNS, { preference: 9, called: ['1'] })]);
  run();
  call('NDID = 2');
  expect([peer.names, log.last('warning').code]).toEqual([['SCCRQ', 'SCCCN'], 'no-route']);
});

test('a removed LNS without calls is closed at once', () => {
  const { world, peer, lac, log, run } = scripted();
  world.rawPeer({}, OTHER);
  lac.setLns([lnsEntry(OTHER)]);
  run(120_000);
  expect([peer.names, log.last('tunnel-down').reason]).toEqual([
    ['SCCRQ', 'SCCCN', 'StopCCN'],
    'it is no longer configured',
  ]);
  expect(lac.status().tunnels).toMatchObject([{ peer: '192.0.2.3:1701', state: 'up' }]);
});

test('a changed LNS keeps its call, gets no other, and closes after it', () => {
  const { world, peer, lac, log, line, call, say, run } = scripted();
  const successor = world.rawPeer({}, OTHER);
  call();
  lac.setLns([lnsEntry(OTHER, { name: '192.0.2.2:1701' })]);
  run(1000);
  expect([line.state, lac.status().tunnels]).toMatchObject([
    'online',
    [{ sessions: 0 }, { sessions: 1, draining: true }],
  ]);
  say('NO CARRIER');
  run(1000);
  call();
  expect([peer.names.slice(-2), successor.names.at(-1)]).toEqual([['CDN', 'StopCCN'], 'ICCN']);
  expect([lac.status().tunnels.length, log.named('tunnel-down')]).toEqual([1, []]);
});

test('a call that waits for a tunnel goes to the LNS that replaces it', () => {
  const { world, peer, lac, log, say, run } = scripted();
  world.rawPeer({}, OTHER);
  say('RING');
  peer.stop(6);
  peer.deaf = true;
  say('CONNECT');
  lac.setLns([lnsEntry(OTHER)]);
  run();
  expect(log.last('session-up').peer).toBe('192.0.2.3:1701');
});
