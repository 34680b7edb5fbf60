/** `scrub`: rewrites a transcript without its private data, so that it can be shared. */
import { withErrorLocation } from '../../core/errors.js';
import { CALL_OPTIONS } from '../../settings/line-options.js';
import { defaultsOf, showValues } from '../../settings/option.js';
import {
  formatEntry,
  formatHeader,
  type TranscriptEntry,
  type TranscriptHeader,
} from '../../transcript/format.js';
import { Pseudonymizer, scrubEntries } from '../../transcript/scrub.js';
import { recordedValues, transcriptReader } from '../common/recording.js';

const RECORDED_BY =
  /^recorded by holdline [\d.]+ on the (?:serial port|pseudo-terminal|terminal server)/;

/** Keeps only the header fields that a replay reads, because free text may hold private data. */
function scrubHeader(
  header: TranscriptHeader,
  pseudonyms: Pseudonymizer,
  note?: string,
): TranscriptHeader {
  const origin = RECORDED_BY.exec(header.get('origin') ?? '')?.[0] ?? 'a transcript';
  const scrubbed: TranscriptHeader = new Map([
    ['origin', `${origin}, scrubbed${note ? `; ${note}` : ''}`],
  ]);
  const values = { ...defaultsOf(CALL_OPTIONS), ...recordedValues(header) };
  if (values.calledNumber) values.calledNumber = pseudonyms.replaceNumber(values.calledNumber);
  for (const [key, value] of Object.entries(showValues(CALL_OPTIONS, values))) {
    if (header.has(key) && key !== 'init') scrubbed.set(key, String(value));
  }
  const started = new Date(header.get('started') ?? NaN);
  if (started.getTime()) scrubbed.set('started', started.toISOString());
  return scrubbed.set('payload', 'masked');
}

/**
 * Yields a scrubbed transcript in pieces. `read` is called twice, and must fill in `header`. `note`
 * is added to the origin. An invalid transcript throws before the first piece.
 */
export function* scrubTranscript(
  read: () => Iterable<TranscriptEntry>,
  header: TranscriptHeader,
  note?: string,
): Generator<string> {
  const pseudonyms = new Pseudonymizer();
  const entries = read()[Symbol.iterator]();
  while (!entries.next().done);
  yield formatHeader(scrubHeader(header, pseudonyms, note));
  for (const entry of scrubEntries(read(), pseudonyms)) yield formatEntry(entry);
}

/** Like `scrubTranscript`, for the transcript in `file`. */
export function* scrub(file: string): Generator<string> {
  const header: TranscriptHeader = new Map();
  const pieces = withErrorLocation(file, () =>
    scrubTranscript(transcriptReader(file, header), header),
  );
  yield withErrorLocation(file, () => String(pieces.next().value));
  yield* pieces;
}
