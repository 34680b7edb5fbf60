/** Creates and opens transcript files, and converts between their headers and line settings. */
import { existsSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { warn, type Context } from '../../core/context.js';
import { codeOf, Failure, messageOf, UsageError } from '../../core/errors.js';
import { AppendFile } from '../../io/append-file.js';
import { realDevice } from '../../io/devices.js';
import { makePrivateFolder } from '../../io/private-folder.js';
import { explainSystemError } from '../../io/system.js';
import { readLines } from '../../io/text-file.js';
import type { FaultLatch } from '../../observe/problems.js';
import {
  MAX_TRANSCRIPT_BYTES,
  parseTranscript,
  type TranscriptEntry,
  type TranscriptHeader,
} from '../../transcript/format.js';
import { Recorder, type TranscriptFile } from '../../transcript/recorder.js';
import { kebab, readValues, showValues, type Values } from '../../settings/option.js';
import { CALL_OPTIONS } from '../../settings/line-options.js';
import { VERSION } from './version.js';

type CallValues = Values<typeof CALL_OPTIONS>;

const NULL_FILE: TranscriptFile = { write: () => true, close: () => undefined };

export function headerFor(device: string, values: CallValues): TranscriptHeader {
  const kind = realDevice(device).startsWith('/dev/pts/')
    ? 'the pseudo-terminal'
    : 'the serial port';
  const settings = Object.entries(showValues(CALL_OPTIONS, values)).filter(
    ([key]) => key !== 'init',
  );
  return new Map([
    ['origin', `recorded by holdline ${VERSION} on ${kind} ${device}`],
    ...settings.map(([key, value]) => [key, String(value)] as const),
  ]);
}

/** Returns the settings that a transcript was recorded with. */
export function recordedValues(header: TranscriptHeader): Partial<CallValues> {
  const fields = Object.keys(CALL_OPTIONS).map((name) => [kebab(name), header.get(kebab(name))]);
  return readValues(CALL_OPTIONS, Object.fromEntries(fields) as object, {
    describeKey: String,
    folder: '.',
  });
}

/**
 * Returns a function that reads the file's entries from the start each time it is called. `header`
 * is filled in as the entries are read.
 */
export function transcriptReader(
  file: string,
  header: TranscriptHeader,
): () => Iterable<TranscriptEntry> {
  if (existsSync(file) && statSync(file).isFIFO()) {
    throw new UsageError('a transcript is read twice, so it cannot be a pipe; save it to a file');
  }
  return () => parseTranscript(readLines(file, MAX_TRANSCRIPT_BYTES, { comments: true }), header);
}

export interface RecordingOptions {
  folder: string;
  keepPayload: boolean;
  /** Raised when a transcript cannot be written, and cleared when writing works again. */
  fault?: FaultLatch;
}

/** Formats a time for a file name, as in `20260301T101500Z`. */
export const fileStamp = (date: Date): string => date.toISOString().replace(/[-:]|\.\d+/g, '');

export function makeRecordingFolder(folder: string): void {
  try {
    makePrivateFolder(folder);
  } catch (error) {
    throw new Failure(`cannot record to ${folder}: ${explainSystemError(error)}`, { code: 'file' });
  }
}

/** Starts recording a line. A file that cannot be written causes a warning, and ends no call. */
export function startRecorder(
  context: Context,
  { folder, keepPayload, fault }: RecordingOptions,
  device: string,
  values: CallValues,
): Recorder {
  const reportError = (message: string) =>
    fault ? fault.raise(message) : warn(context, device, 'record', message);
  const createFile = (): TranscriptFile => {
    const stamp = fileStamp(context.clock.date());
    for (let copy = 1; ; copy++) {
      const name = `${basename(device).replace(/[^\w.-]/g, '_')}-${stamp}${copy > 1 ? `-${copy}` : ''}.transcript`;
      try {
        return new AppendFile(join(folder, name), reportError, {
          mustBeNew: true,
          onRecovered: () => fault?.clear(),
        });
      } catch (error) {
        if (error instanceof Error && codeOf(error.cause) === 'EEXIST') continue;
        reportError(messageOf(error));
        return NULL_FILE;
      }
    }
  };
  return new Recorder(context.clock, {
    header: headerFor(device, values),
    keepPayload,
    createFile,
  });
}
