import { readFileSync } from 'node:fs';
import { seeded } from '../../support/random.js';

const SAMPLES = ['GPL-3', 'GFDL-1.3', 'MPL-2.0', 'Apache-2.0', 'Artistic', 'CC0-1.0'];
/** How often any word may follow. Deflate then shrinks the text as it does an RFC's, to a third. */
const ANY_WORD_CHANCE = 0.6;

/**
 * Returns text that compresses about as well as English, and repeats no passage. Its words are chosen
 * at random from Debian's licence files, often from those that follow the previous word there. The
 * files themselves share long passages, which Deflate would compress far better than real text.
 */
export function englishText(length) {
  const words = SAMPLES.flatMap((name) =>
    readFileSync(`/usr/share/common-licenses/${name}`, 'latin1').match(/\S+/g),
  );
  const followers = new Map(words.map((word) => [word, []]));
  words.forEach((word, index) => followers.get(word).push(words[(index + 1) % words.length]));
  const random = seeded(1);
  const text = Buffer.alloc(length, ' ');
  for (let at = 0, word = words[0]; at < length;) {
    word = random.pick(random.chance(ANY_WORD_CHANCE) ? words : followers.get(word));
    at += text.write(word, at, 'latin1') + 1;
  }
  return text;
}
