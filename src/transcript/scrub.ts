/** Makes a transcript safe to share: masks it again, and replaces numbers, names and paths. */
import { VirtualClock } from '../core/virtual-clock.js';
import { FLAG } from '../ppp/hdlc.js';
import { MAX_ENTRY_BYTES, type TranscriptEntry } from './format.js';
import { TranscriptMask, type Anonymizer } from './mask.js';
import { maskText, redactLine } from './redact-text.js';

/** Matches any path except a short name under /dev, which some softmodems use as their identity. */
const PATH = /(?<![\w/])\/(?!dev\/[a-z]+\d*(?!\S))[\w.-]+\/\S+/gi;
const DIALLED_NUMBER = /(?<=^ATD[TP]?|&Z\d*=?)[\d*#,()\s-]*\d/gi;
/** Limits memory. After this many different numbers, each number gets a new pseudonym. */
const MAX_NUMBERS = 100_000;

/** Gives each phone number a consistent pseudonym, so that calls can still be distinguished. */
export class Pseudonymizer implements Anonymizer {
  private readonly numbers = new Map<string, string>();
  private count = 0;

  readonly replaceNumber = (number: string): string => {
    const known = this.numbers.get(number);
    if (known !== undefined) return known;
    if (this.numbers.size === MAX_NUMBERS) this.numbers.clear();
    const pseudonym = String(++this.count).padStart(7, '0');
    this.numbers.set(number, pseudonym);
    return pseudonym;
  };

  readonly replaceUntrustedNumber = this.replaceNumber;

  replaceKey(key: string): string {
    return key.replace(/\d/, '0');
  }

  rewriteCommand(command: string): string {
    return command.replace(DIALLED_NUMBER, this.replaceNumber).replace(/(?<==)"[^"]*"/g, '"x"');
  }

  rewriteReply(line: string, query: string): string {
    // Keep the response to a test command. It lists capabilities, such as audio formats, which are
    // the same for every modem of that make.
    if (query.endsWith('=?')) return line;
    return line
      .replace(PATH, '/dev/modem')
      .replace(/"[^"]*"/g, '"x"')
      .replace(/(?<![\w.])\d{7,}\b/g, maskText);
  }

  rewriteUnsolicited(line: string): string {
    return redactLine(line.trim(), { replaceNumber: this.replaceNumber, keepsAnyPcmRate: true });
  }
}

/** Rejoins a long frame to the modem that was split over entries. Masking needs the whole frame. */
function* joinFrames(entries: Iterable<TranscriptEntry>): Generator<TranscriptEntry> {
  let parts: Buffer[] = [];
  for (const entry of entries) {
    if (entry.kind !== '>') {
      yield entry;
    } else if (entry.bytes.length === MAX_ENTRY_BYTES && entry.bytes.at(-1) !== FLAG) {
      parts = [...parts.slice(-4), entry.bytes];
    } else {
      yield { ...entry, bytes: Buffer.concat([...parts, entry.bytes]) };
      parts = [];
    }
  }
}

export function* scrubEntries(
  entries: Iterable<TranscriptEntry>,
  anonymizer: Anonymizer,
): Generator<TranscriptEntry> {
  const clock = new VirtualClock();
  const ready: TranscriptEntry[] = [];
  const mask = new TranscriptMask(clock, (entry) => ready.push(entry), anonymizer);
  for (const entry of joinFrames(entries)) {
    clock.advance(entry.ms - clock.now());
    mask.push(entry);
    yield* ready.splice(0);
  }
  // Run the remaining timers, because some text is written only after a period of silence.
  while (clock.step()) yield* ready.splice(0);
}
