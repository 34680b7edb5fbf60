/** Makes a transcript safe to share: masks it again, and replaces numbers, names and paths. */
import { VirtualClock } from '../core/virtual-clock.js';
import { FLAG } from '../ppp/hdlc.js';
import { MAX_ENTRY_BYTES, type Entry } from './format.js';
import { Mask, type Censor } from './mask.js';
import { blot, redactLine } from './redact-text.js';

/** Matches any path except a short name under /dev, which some softmodems use as their identity. */
const PATH = /(?<![\w/])\/(?!dev\/[a-z]+\d*(?!\S))[\w.-]+\/\S+/gi;
const DIALLED = /(?<=^ATD[TP]?|&Z\d*=?)[\d*#,()\s-]*\d/gi;

/** Gives each phone number a consistent pseudonym, so that calls can still be distinguished. */
export class Pseudonyms implements Censor {
  private readonly numbers = new Map<string, string>();

  readonly number = (number: string): string => {
    const standIn = this.numbers.get(number) ?? String(this.numbers.size + 1).padStart(7, '0');
    this.numbers.set(number, standIn);
    return standIn;
  };

  readonly doubtfulNumber = this.number;

  key(key: string): string {
    return key.replace(/\d/, '0');
  }

  command(command: string): string {
    return command.replace(DIALLED, this.number).replace(/(?<==)"[^"]*"/g, '"x"');
  }

  reply(line: string, query: string): string {
    // Keep the response to a test command. It lists capabilities, such as audio formats, which are
    // the same for every modem of that make.
    if (query.endsWith('=?')) return line;
    return line
      .replace(PATH, '/dev/modem')
      .replace(/"[^"]*"/g, '"x"')
      .replace(/(?<![\w.])\d{7,}\b/g, blot);
  }

  unasked(line: string): string {
    return redactLine(line.trim(), { number: this.number, anyRate: true });
  }
}

/** Rejoins a long frame to the modem that was split over entries. Masking needs the whole frame. */
function* joinFrames(entries: Iterable<Entry>): Generator<Entry> {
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

export function* scrubEntries(entries: Iterable<Entry>, censor: Censor): Generator<Entry> {
  const clock = new VirtualClock();
  const ready: Entry[] = [];
  const mask = new Mask(clock, (entry) => ready.push(entry), censor);
  for (const entry of joinFrames(entries)) {
    clock.advance(entry.ms - clock.now());
    mask.push(entry);
    yield* ready.splice(0);
  }
  // Run the remaining timers, because some text is written only after a period of silence.
  while (clock.step()) yield* ready.splice(0);
}
