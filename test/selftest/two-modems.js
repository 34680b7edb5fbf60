// A self-test on the virtual clock: the real bridge and LNS, and two emulated modems.
import { Emulator } from '../../src/emulator/emulator.ts';
import { InProcessCable } from '../../src/emulator/in-process.ts';
import { PERSONALITIES } from '../../src/emulator/personalities.ts';
import { LcpPeer } from '../../src/ppp/lcp-peer.ts';
import { Selftest } from '../../src/selftest/selftest.ts';
import { lineSettings as settingsOf } from '../../src/settings/line-options.ts';
import { resolveSelftest } from '../../src/settings/selftest-options.ts';
import { join } from '../support/wire.js';
import { LNS, recordingContext, World } from '../support/world.js';

const modemOptions = ([personality, ...quirks]) => ({
  personality: PERSONALITIES[personality],
  quirks: new Set(quirks),
});

/**
 * Makes a modem differ from the emulator. A command in `replies` gets those lines and never reaches
 * the modem, and `rewrite` changes the modem's output, given the last command.
 */
function altered(open, clock, { replies = {}, rewrite = (text) => text } = {}) {
  return (listener, done) => {
    let command;
    const data = (bytes) =>
      listener.data(Buffer.from(rewrite(bytes.toString('latin1'), command), 'latin1'));
    open({ ...listener, data }, (port) => {
      if (port instanceof Error) return done(port);
      const write = (bytes) => {
        command = bytes.toString('latin1').trim();
        const lines = replies[command];
        if (!lines) return port.write(bytes);
        clock.after(0, () => listener.data(join(...lines.map((line) => `\r\n${line}\r\n`))));
        return true;
      };
      done({ ...port, write });
    });
  };
}

/**
 * `answering` and `caller` are each a personality followed by quirks. The modems train for as long
 * as real ones do, unless `trainingMs` is given. `flags` are those of `holdline selftest`.
 */
export function twoModems({
  answering = ['si2493'],
  caller = ['si2493'],
  flags,
  controlLines = true,
  alterCaller,
  alterAnswering,
  ...phoneLine
} = {}) {
  const world = new World();
  const { clock } = world;
  const modemEvents = [];
  const emulator = new Emulator(clock, {
    speed: 33_600,
    trainingMs: 11_000,
    ...phoneLine,
    ...modemOptions(answering),
    calling: modemOptions(caller),
    random: world.random.bytes,
    onEvent: (event) => modemEvents.push(event),
  });
  const modems = { answering: emulator.modem, caller: emulator.callingModem };
  const cables = {
    answering: new InProcessCable(clock, modems.answering, controlLines),
    caller: new InProcessCable(clock, modems.caller, controlLines),
  };

  const values = resolveSelftest('/dev/first', {
    caller: '/dev/second',
    number: flags?.answer === 'always' ? undefined : '555-0100',
    ...flags,
  });
  const progress = [];
  const selftest = new Selftest({
    clock,
    random: world.random.bytes,
    settings: { ...values, ...settingsOf(values.answering), caller: settingsOf(values.caller) },
    onProgress: (step) => progress.push(step),
  });
  const contextOf = (actor) => ({
    ...recordingContext(clock, world.random),
    onEvent: (event) => selftest.onEvent(actor, event),
  });
  const startPpp = (_, link) =>
    new LcpPeer({ clock, random: world.random.bytes, echoIntervalMs: 4000 }, link);
  world.lns({ startPpp }, LNS, contextOf('lns'));
  const { lac } = world.lac({}, contextOf('bridge'));
  let takesCalls = true;
  const line = lac.addLine(
    settingsOf(values.answering),
    selftest.logs.answering.tap(altered(cables.answering.open, clock, alterAnswering)),
    () => takesCalls,
  );

  let report;
  selftest.start(
    altered(cables.caller.open, clock, alterCaller),
    {
      state: () => line.state,
      drain: () => ((takesCalls = false), line.reevaluate()),
      hangUp: () => line.hangUp({ reason: 'operator' }),
    },
    (result) => (report = result),
  );
  const runUntil = (condition) => {
    while (!condition() && clock.now() < 600_000) world.run(10);
  };
  return {
    ...{ world, modems, cables, selftest, progress, runUntil },
    callerCommands: () =>
      modemEvents.flatMap(({ event, calling, text }) =>
        event === 'command' && calling ? text : [],
      ),
    /** Runs the test to its end. The result also has the time taken, and the modems' real states. */
    finish() {
      runUntil(() => report);
      const states = [modems.answering.state, modems.caller.state];
      return { ...report, tookSeconds: clock.now() / 1000, states };
    },
  };
}
