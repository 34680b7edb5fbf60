import { Timer } from '../core/clock.js';
import { warn } from '../core/context.js';
import type { OpenSerial } from '../core/ports.js';
import { expandGlob, isGlob, realDevice } from '../io/devices.js';
import type { ReadScheduler } from '../io/read-scheduler.js';
import { openEarly, serialOpener } from '../io/serial.js';
import type { Lac } from '../lac/lac.js';
import type { Recorder } from '../transcript/recorder.js';
import { lineSettings } from '../settings/line-options.js';
import type { RunSettings } from '../settings/run-settings.js';
import type { Defer } from './cleanup.js';
import type { Observers } from './observers.js';
import { makeRecordingFolder, startRecorder } from './recording.js';

const RESCAN_MS = 2000;

/** Turns the devices in the settings into lines, at the start and as globs find more. */
export class LineRoster {
  private readonly opened = new Map<string, OpenSerial>();
  private readonly added = new Set<string>();
  private readonly recorders = new Map<string, Recorder>();
  private rescan: Timer | undefined;

  constructor(
    private readonly settings: RunSettings,
    private readonly observers: Observers,
    private readonly defer: Defer,
    private readonly scheduler: ReadScheduler,
  ) {
    if (settings.values.record !== undefined) makeRecordingFolder(settings.values.record);
    observers.add((event) => {
      if (event.event === 'hangup') this.recorders.get(event.line ?? '')?.callEnded(event.reason);
    });
    defer(() => this.recorders.forEach((recorder) => recorder.close()));
  }

  /** A device on the command line must open. Of those in a config file, one is enough. */
  async openDevices(): Promise<void> {
    const { devices, devicesConfigured } = this.settings;
    const paths = this.unclaimed(devices.filter((device) => !isGlob(device)));
    const results = await Promise.allSettled(
      paths.map(async (path) => {
        const early = await openEarly(
          serialOpener(path, this.settings.lineValues(path).baud, undefined, this.scheduler),
        );
        this.defer(() => early.discard());
        this.opened.set(path, early.open);
      }),
    );
    const failure = results.find((result) => result.status === 'rejected');
    const mayGoOn = devicesConfigured && (this.opened.size > 0 || devices.some(isGlob));
    if (failure && !mayGoOn) throw failure.reason;
  }

  start(lac: Lac): void {
    const { context } = this.observers;
    const globs = this.settings.devices.filter(isGlob);
    const addAll = (devices: string[]) =>
      this.unclaimed(devices).forEach((device) => this.add(lac, device));
    addAll([
      ...this.settings.devices.filter((device) => !isGlob(device)),
      ...globs.flatMap(expandGlob),
    ]);
    if (this.added.size === 0) {
      warn(
        context,
        null,
        'no-device',
        `nothing matches ${globs.join(' ')} yet; waiting for a modem`,
      );
    }
    if (globs.length === 0) return;
    this.rescan = new Timer(context.clock, () => {
      this.rescan?.start(RESCAN_MS);
      addAll(globs.flatMap(expandGlob));
    });
    this.rescan.start(RESCAN_MS);
  }

  stop(): void {
    this.rescan?.stop();
  }

  /** One modem often has several names, and must be one line. */
  private unclaimed(devices: string[]): string[] {
    const unseen = devices.filter((device) => !this.added.has(device));
    const claimed = new Set(unseen.length > 0 ? [...this.added].map(realDevice) : []);
    return unseen.filter((device) => {
      const real = realDevice(device);
      return !claimed.has(real) && claimed.add(real);
    });
  }

  private add(lac: Lac, device: string): void {
    const { record: folder, recordPayload: keepPayload } = this.settings.values;
    const values = this.settings.lineValues(device);
    const settings = lineSettings(values);
    let open =
      this.opened.get(device) ?? serialOpener(device, values.baud, undefined, this.scheduler);
    if (folder !== undefined) {
      const recorder = startRecorder(
        this.observers.context,
        { folder, keepPayload },
        device,
        values,
      );
      this.recorders.set(settings.name, recorder);
      open = recorder.tap(open);
    }
    this.added.add(device);
    lac.addLine(settings, open);
  }
}
