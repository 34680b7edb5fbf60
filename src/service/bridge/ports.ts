import { warn } from '../../core/context.js';
import type { OpenSerial } from '../../core/ports.js';
import { openEarly } from '../../io/serial/port.js';
import type { LineValues } from '../../settings/line-options.js';
import type { RunValues } from '../../settings/run-settings.js';
import type { Recorder } from '../../transcript/recorder.js';
import type { LinePort } from './line-manager.js';
import type { Observers } from '../common/observers.js';
import { makeRecordingFolder, startRecorder } from '../common/recording.js';

/** Provides each line's port. With `--record`, the port is wrapped in a transcript recorder. */
export class PortProvider {
  private readonly openedEarly = new Map<string, OpenSerial>();
  /** Maps each recorder to the name of its line. */
  private readonly recorders = new Map<Recorder, string>();

  constructor(
    private readonly values: Pick<RunValues, 'record' | 'recordPayload'>,
    private readonly observers: Observers,
    private readonly createOpener: (values: LineValues) => OpenSerial,
  ) {
    if (values.record !== undefined) makeRecordingFolder(values.record);
    observers.add((event) => {
      if (event.event !== 'hangup') return;
      for (const [recorder, name] of this.recorders) {
        if (name === event.line) recorder.callEnded(event.reason);
      }
    });
    observers.cleanup.defer(() => this.recorders.forEach((_, recorder) => recorder.close()));
  }

  /** Opens these devices now, so that a wrong device on the command line fails the command. */
  async openOrFail(lines: LineValues[]): Promise<void> {
    const results = await Promise.allSettled(
      lines.map(async (values) => {
        const early = await openEarly(this.createOpener(values));
        this.observers.cleanup.defer(() => early.discard());
        this.openedEarly.set(values.device, early.open);
      }),
    );
    const failure = results.find((result) => result.status === 'rejected');
    if (failure) throw failure.reason;
  }

  portFor(values: LineValues): LinePort {
    const { device, name = device } = values;
    const open = this.openedEarly.get(device) ?? this.warnOnFirstFailure(values, name);
    this.openedEarly.delete(device);
    const { record: folder, recordPayload: keepPayload } = this.values;
    if (folder === undefined) return { open, release: () => undefined };

    const { context, problems } = this.observers;
    const fault = problems.createLatch('record', name);
    const recording = { folder, keepPayload, fault };
    const recorder = startRecorder(context, recording, device, values);
    this.recorders.set(recorder, name);
    return {
      open: recorder.tap(open),
      release: () => {
        this.recorders.delete(recorder);
        recorder.close();
        fault.clear();
      },
    };
  }

  /** Returns an opener that warns if its first attempt fails. The line itself does the retrying. */
  private warnOnFirstFailure(values: LineValues, name: string): OpenSerial {
    const open = this.createOpener(values);
    let tried = false;
    return (listener, done) =>
      open(listener, (port) => {
        if (port instanceof Error && !tried) {
          warn(this.observers.context, name, 'no-device', `waiting for the modem: ${port.message}`);
        }
        tried = true;
        done(port);
      });
  }
}
