// Tests a call whose frames must stay in order, as under CCP, with and without a sender that can pause.
import { describe, expect, test } from 'vitest';
import { call, control, expectFrames, noise, times } from '../support/queued-call.js';
import { hex, join } from '../support/wire.js';

const DEFLATE = control('80fd', 2, 1, hex('1a04 7800'));
const compressed = (n) => join(hex('ff03 00fd'), noise.subarray(n * 500, n * 500 + 1000));

describe('a sender with flow control', () => {
  function start(options) {
    const rig = call({ lns: { isBuiltIn: true }, ...options });
    const sender = { paused: false, frames: [DEFLATE] };
    rig.lacLine.call.connection.setFlowControl((paused) => (sender.paused = paused));
    rig.send(DEFLATE);
    /** Sends three frames at a time whenever it may, as a sender that reacts late does. */
    sender.runFor = (ms) => {
      for (let elapsed = 0; elapsed < ms; elapsed += 20) {
        const burst = times(sender.paused ? 0 : 3, (n) => compressed(sender.frames.length + n));
        sender.frames.push(...burst);
        rig.send(...burst);
        rig.run(20);
      }
    };
    return { ...rig, sender };
  }

  test('loses nothing, keeps the line full and the queue short, and causes no warning', () => {
    const { sender, after, log } = start();
    sender.runFor(60_000);
    const arrived = after(0).length;
    expect(arrived * 1004).toBeGreaterThan(0.95 * 60 * 3930);
    expect(sender.frames.length - arrived).toBeLessThan(10);
    expectFrames(after(5000), sender.frames);
    expect([sender.paused, log.named('warning')]).toEqual([false, []]);
  });

  test("is not paused for an old caller's window", () => {
    const { sender, send, run } = start();
    send(...times(12, compressed));
    run(10);
    expect(sender.paused).toBe(false);
  });

  test.each([
    ['a hold', 'si2493', 500],
    ['a standstill that is not known to be a hold', 'conexant', 15_000],
  ])(
    'runs during %s, so that its echoes are answered, and nothing is lost',
    (_, personality, ms) => {
      const { sender, modem, send, run, after } = start({
        personality,
        line: { inferHold: undefined },
      });
      sender.runFor(10_000);
      sender.frames.push(...times(60, compressed));
      send(...sender.frames.slice(-60));
      modem.requestHold();
      run(100);
      run(ms);
      expect(sender.paused).toBe(false);
      modem.resume();
      run(7000);
      expect(sender.paused).toBe(true);
      expectFrames(after(30_000), sender.frames);
    },
  );

  test('is restarted when the call ends', () => {
    const { sender, lacLine } = start();
    sender.runFor(1000);
    expect(sender.paused).toBe(true);
    lacLine.hangUp({ reason: 'operator' });
    expect(sender.paused).toBe(false);
  });
});

test('the bridge warns once when an LNS agrees to CCP, and not when it refuses', () => {
  const { send, run, log } = call();
  send(
    control('80fd', 1, 1, hex('1a04 7800')),
    control('80fd', 4, 1, hex('1206 00000001')),
    control('80fd', 2, 2),
  );
  run(1000);
  expect(log.named('warning')).toEqual([]);
  send(DEFLATE, DEFLATE);
  run(1000);
  expect(log.named('warning')).toMatchObject([
    { code: 'ccp', line: null, message: expect.stringMatching(/^192\.0\.2\.2:1701 .*"noccp"/) },
  ]);
});
