import { expect, test } from 'vitest';
import { separateReplies } from '../../src/transcript/replies.ts';
import { ReplyStore } from '../../src/transcript/reply-store.ts';

const replyOf = (text) => `\r\n${text}\r\n\r\nOK\r\n`;

/** Returns a store for a transcript of `count` exchanges, and then one for AT#UD. */
function storeOf(count, exchangeAt) {
  const transcript = { reads: 0, open: 0 };
  function* read() {
    transcript.reads++;
    transcript.open++;
    try {
      for (let n = 0; n <= count; n++) {
        const [command, text] = n < count ? exchangeAt(n) : ['AT#UD', 'the cause'];
        yield { kind: '>', ms: 30_000 * n, bytes: Buffer.from(`${command}\r`) };
        yield { kind: '<', ms: 30_000 * n, bytes: Buffer.from(replyOf(text)) };
      }
    } finally {
      transcript.open--;
    }
  }
  const store = new ReplyStore(read);
  for (const exchange of separateReplies(read())) store.add(exchange);
  return { store, transcript, next: (command) => store.next(command).toString() };
}

test('a call after 20 idle days has its replies, and the transcript is not read again', () => {
  const { next, transcript } = storeOf(20 * 2880, () => ['AT+PMHT?', '+PMHT: 8']);
  expect([next('AT+PMHT?'), next('AT#UD')]).toEqual(['+PMHT: 8', 'the cause'].map(replyOf));
  expect(transcript.reads).toBe(1);
});

test('replies that are too many to store are returned in order, and the last one repeats', () => {
  const { next } = storeOf(5000, (n) => ['AT#UD', `call ${n}`]);
  const wanted = [...Array.from({ length: 5000 }, (_, n) => `call ${n}`), 'the cause', 'the cause'];
  expect(wanted.map(() => next('AT#UD'))).toEqual(wanted.map(replyOf));
});

test('a command has its reply after any number of others, and closing ends the reading', () => {
  const { store, next, transcript } = storeOf(1000, (n) => [`ATS${n}?`, n]);
  expect([next('ATS999?'), next('AT#UD'), next('ATI')]).toEqual([
    replyOf(999),
    replyOf('the cause'),
    '\r\nOK\r\n',
  ]);
  store.close();
  expect(transcript.open).toBe(0);
});
