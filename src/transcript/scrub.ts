/** Makes any transcript fit to be shown: masks it anew, and replaces numbers, names and paths. */
import { VirtualClock } from '../core/virtual-clock.js';
import { FLAG } from '../ppp/hdlc.js';
import { MAX_ENTRY_BYTES, type Entry } from './format.js';
import { Mask, type Censor } from './mask.js';
import { blot, redactLine } from './redact-text.js';

/** Any but a short name under /dev, which is how some soft modems identify themselves. */
const PATH = /(?<![\w/])\/(?!dev\/[a-z]+\d*(?!\S))[\w.-]+\/\S+/gi;
const DIALLED = /(?<=^ATD[TP]?|&Z\d*=?)[\d*#,()\s-]*\d/gi;

/** The same number gets the same stand-in, so that calls can still be told apart. */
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
    // What a modem can do, such as its formats of audio, is the same for all of its make.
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

/** A long frame to the modem takes several entries, and must be whole to be masked. */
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
  // Some text counts only after a silence.
  while (clock.step()) yield* ready.splice(0);
}
