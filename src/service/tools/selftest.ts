/** `selftest`: starts an LNS on loopback and a bridge, and runs the test on two real ports. */
import { randomBytes } from 'node:crypto';
import { warn } from '../../core/context.js';
import { formatAddress } from '../../core/network.js';
import type { OpenSerial } from '../../core/ports.js';
import { portOpener } from '../../io/open-port.js';
import { openEarly } from '../../io/serial/port.js';
import { systemClock } from '../../io/system.js';
import type { SelftestReport } from '../../selftest/report.js';
import { Selftest, type Progress } from '../../selftest/selftest.js';
import type { AnsweringLine } from '../../selftest/steps.js';
import { lineSettings, type LineValues } from '../../settings/line-options.js';
import { resolveLnsSettings } from '../../settings/lns-settings.js';
import { resolveSettings } from '../../settings/run-settings.js';
import type { SelftestValues } from '../../settings/selftest-options.js';
import type { Bridge } from '../bridge/bridge.js';
import { startBridge } from '../bridge/start.js';
import { withCleanup } from '../common/cleanup.js';
import { Observers } from '../common/observers.js';
import { startLnsService } from '../lns/start.js';
import { SelftestRecording } from './selftest-recording.js';

/**
 * The LNS sends echoes as a real one does. `--infer-hold` with a duration needs them, and they show
 * the caller that it is online again if its modem prints nothing after ATO.
 */
const ECHO_INTERVAL = '4s';
const LOOPBACK = '127.0.0.1:0';

export interface SelftestHooks {
  onProgress: (progress: Progress) => void;
  /** Resolves when the user interrupts the test. */
  interrupted: Promise<void>;
}

export type SavedReport = SelftestReport & { recordings: string[] };

function answeringLine(bridge: Bridge): AnsweringLine {
  const status = () => bridge.status().lines.at(0);
  return {
    state: () => status()?.state ?? 'offline',
    drain: () => bridge.setDraining(true),
    hangUp() {
      const line = status();
      if (line?.call) bridge.hangup(line.line);
    },
  };
}

export function selftest(values: SelftestValues, hooks: SelftestHooks): Promise<SavedReport> {
  const { answering, caller, number, holdForMs, record } = values;
  const { device, answer, holdTimeout: holdCode } = answering;
  const test = new Selftest({
    clock: systemClock,
    random: randomBytes,
    settings: { device, answer, holdCode, number, holdForMs, caller: lineSettings(caller) },
    onProgress: hooks.onProgress,
  });
  void hooks.interrupted.then(() => test.stop());

  return withCleanup(async (cleanup) => {
    const recording = record === undefined ? undefined : new SelftestRecording(record, values);
    const observers = new Observers((event) => test.onEvent('bridge', event), cleanup);
    observers.add((event) => recording?.onBridgeEvent(event));
    const opener = (role: 'answering' | 'caller', line: LineValues): OpenSerial => {
      const open = portOpener(line.device, line.baud, {
        warn: (code, message) => warn(observers.context, line.device, code, message),
      });
      return recording?.tap(role, open) ?? open;
    };

    const callerPort = await openEarly(opener('caller', caller));
    cleanup.defer(() => callerPort.discard());
    const lns = await startLnsService(
      resolveLnsSettings({ listen: LOOPBACK, control: 'off', echoInterval: ECHO_INTERVAL }),
      new Observers((event) => test.onEvent('lns', event), cleanup),
    );
    const settings = resolveSettings({
      devices: [device],
      lns: formatAddress(lns.address),
      bind: LOOPBACK,
      control: 'off',
    });
    const bridge = await startBridge({ ...settings, lineValues: () => answering }, observers, {
      open: test.logs.answering.tap(opener('answering', answering)),
    });

    const report = await new Promise<SelftestReport>((done) =>
      test.start(callerPort.open, answeringLine(bridge), done),
    );
    await cleanup.run();
    const { files = [], problems = [] } = (await recording?.save(report)) ?? {};
    return { ...report, warnings: [...report.warnings, ...problems], recordings: files };
  });
}
