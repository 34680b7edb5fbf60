import { expect, test } from 'vitest';
import { lineSettings, LNS, lnsEntry, scripted } from '../support/world.js';

const OTHER = { host: '192.0.2.3', port: 1701 };

test('a removed line is closed and no longer appears in the status', () => {
  const { modem, lac, line, run } = scripted();
  lac.removeLine(line);
  run(5000);
  expect([lac.status().lines, modem.listener]).toEqual([[], undefined]);
});

test('sortLines sets the order of the lines in the status', () => {
  const { world, lac } = scripted();
  const added = lac.addLine(lineSettings({ name: 'first' }), world.rawModem().open);
  lac.sortLines((line) => (line === added ? 0 : 1));
  expect(lac.status().lines.map(({ line }) => line)).toEqual(['first', 'modem']);
});

test('a change of preference or patterns keeps the tunnel', () => {
  const { peer, lac, log, call, run } = scripted();
  lac.reconfigure({ lns: [lnsEntry(LNS, { preference: 9, called: ['1'] })] });
  run();
  call('NDID = 2');
  expect([peer.names, log.last('warning').code]).toEqual([['SCCRQ', 'SCCCN'], 'no-route']);
});

test('a removed LNS peer without calls closes its tunnel at once', () => {
  const { world, peer, lac, log, run } = scripted();
  world.rawPeer({}, OTHER);
  lac.reconfigure({ lns: [lnsEntry(OTHER)] });
  run(120_000);
  expect([peer.names, log.last('tunnel-down').reason]).toEqual([
    ['SCCRQ', 'SCCCN', 'StopCCN'],
    'it is no longer configured',
  ]);
  expect(lac.status().tunnels).toMatchObject([{ peer: '192.0.2.3:1701', state: 'up' }]);
});

test('a replaced LNS peer keeps its call, gets no new calls, and closes its tunnel when the call ends', () => {
  const { world, peer, lac, log, line, call, say, run } = scripted();
  const successor = world.rawPeer({}, OTHER);
  call();
  lac.reconfigure({ lns: [lnsEntry(OTHER, { name: '192.0.2.2:1701' })] });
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

test('a call that waits for a tunnel goes to the new LNS peer after a reload', () => {
  const { world, peer, lac, log, say, run } = scripted();
  world.rawPeer({}, OTHER);
  say('RING');
  peer.stop(6);
  peer.ignoresControl = true;
  say('CONNECT');
  lac.reconfigure({ lns: [lnsEntry(OTHER)] });
  run();
  expect(log.last('session-up').peer).toBe('192.0.2.3:1701');
});
