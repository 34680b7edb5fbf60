import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Failure } from '../../core/errors.js';
import type { HoldlineEvent } from '../../core/events.js';
import type { OpenSerial } from '../../core/ports.js';
import { folderProblem } from '../../io/file-checks.js';
import { explainSystemError, systemClock } from '../../io/system.js';
import { jsonLine } from '../../observe/log-line.js';
import type { SelftestReport } from '../../selftest/report.js';
import type { SelftestValues } from '../../settings/selftest-options.js';
import { parseTranscript, type TranscriptHeader } from '../../transcript/format.js';
import { Recorder } from '../../transcript/recorder.js';
import { fileStamp, headerFor, makeRecordingFolder } from '../common/recording.js';
import { replay } from './replay.js';
import { scrubTranscript } from './scrub.js';

type Role = 'answering' | 'caller';

/** The events that are kept as the expected events of a fixture. */
// prettier-ignore
const FIXTURE_EVENTS = ['line-ready', 'connect', 'hold', 'hold-refused', 'resume', 'hangup', 'warning'];
/** A fixture's events must not depend on its file name or on the wording of a message. */
const LEFT_OUT_FIELDS = ['time', 'line', 'message', 'detail'];

function fixtureLine(event: HoldlineEvent): string {
  const fields = Object.entries(event).filter(([name]) => !LEFT_OUT_FIELDS.includes(name));
  return `${jsonLine(Object.fromEntries(fields))}\n`;
}

/**
 * Records both modems of a self-test. The transcripts stay in memory until they have been scrubbed,
 * so that no phone number is ever written to the disk.
 */
export class SelftestRecording {
  private readonly texts: Record<Role, string[]> = { answering: [], caller: [] };
  private readonly recorders: Record<Role, Recorder>;

  /** Throws if the folder cannot be written to, so that the user learns of it before the call. */
  constructor(
    private readonly folder: string,
    values: SelftestValues,
  ) {
    makeRecordingFolder(folder);
    const problem = folderProblem(folder);
    if (problem) throw new Failure(`cannot record to ${problem}`, { code: 'file' });
    const recorder = (role: Role) =>
      new Recorder(systemClock, {
        header: headerFor(values[role].device, values[role]),
        keepPayload: false,
        createFile: () => ({
          write: (text) => this.texts[role].push(text) > 0,
          close: () => undefined,
        }),
      });
    this.recorders = { answering: recorder('answering'), caller: recorder('caller') };
  }

  tap(role: Role, open: OpenSerial): OpenSerial {
    return this.recorders[role].tap(open);
  }

  onBridgeEvent(event: HoldlineEvent): void {
    if (event.event === 'hangup') this.recorders.answering.callEnded(event.reason);
  }

  /** Writes both transcripts, and the events to which the answering one replays. */
  async save(report: SelftestReport): Promise<{ files: string[]; problems: string[] }> {
    const files: string[] = [];
    const stem = join(this.folder, `selftest-${fileStamp(systemClock.date())}-${process.pid}`);
    const write = (suffix: string, text: string) => {
      const file = `${stem}-${suffix}`;
      writeFileSync(file, text, { flag: 'wx', mode: 0o600 });
      files.push(file);
      return file;
    };
    try {
      const answering = write('answering.transcript', this.scrubbed('answering', report));
      write('caller.transcript', this.scrubbed('caller', report));
      const events: HoldlineEvent[] = [];
      await replay(answering, {}, { onEvent: (event) => events.push(event) });
      const kept = events.filter(({ event }) => FIXTURE_EVENTS.includes(event));
      write('answering.events.jsonl', kept.map(fixtureLine).join(''));
      return { files, problems: [] };
    } catch (error) {
      // Do not throw, because the report is still worth printing.
      return { files, problems: [`cannot record to ${this.folder}: ${explainSystemError(error)}`] };
    }
  }

  private scrubbed(role: Role, report: SelftestReport): string {
    this.recorders[role].close();
    const lines = this.texts[role].join('').split('\n');
    const header: TranscriptHeader = new Map();
    const driver = report[role].driver ?? 'unknown';
    const note = `the ${role} side of a selftest, with the driver ${driver} and the verdict ${report.verdict}`;
    return [...scrubTranscript(() => parseTranscript(lines, header), header, note)].join('');
  }
}
