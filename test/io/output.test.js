import { execFileSync } from 'node:child_process';
import { closeSync, createReadStream, openSync, readSync } from 'node:fs';
import { Writable } from 'node:stream';
import { expect, test, vi } from 'vitest';
import { AppendFile } from '../../src/io/append-file.ts';
import { Output } from '../../src/io/output.ts';
import { CallLog } from '../../src/observe/call-log.ts';
import { scratch } from '../support/files.js';
import { until } from '../support/program.js';

test('a command that waits for the reader after each line leaves no timer behind', async (t) => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  t.onTestFinished(() => void vi.useRealTimers());
  let text = '';
  const stream = new Writable({ write: (bytes, _, done) => ((text += bytes), done()) });
  const output = new Output(stream, expect.unreachable);
  for (let line = 0; line < 100; line++) {
    output.writeLine('line');
    await output.waitForReader();
  }
  expect([text, vi.getTimerCount()]).toEqual(['line\n'.repeat(100), 0]);
});

test('records that are larger than a pipe reach its reader whole, once and in order', async (t) => {
  const pipe = scratch(t).path('pipe');
  execFileSync('mkfifo', [pipe]);
  const errors = [];
  const file = new AppendFile(pipe, (message) => errors.push(message));
  const log = new CallLog(file);
  const records = [200_000, 10, 70_000].map((size) => ({
    event: 'call-record',
    detail: 'x'.repeat(size),
  }));
  for (const record of records) log.onEvent(record);
  file.reopen();
  expect(errors[0]).toContain('the pipe is full');

  const lines = createReadStream(pipe, 'utf8').toArray();
  try {
    await until(() => log.flush() && !file.isMidRecord);
  } finally {
    file.close();
  }
  expect((await lines).join('')).toBe(
    records.map((record) => `${JSON.stringify(record)}\n`).join(''),
  );
});

test('a file has recovered when a full pipe accepts the start of a record', (t) => {
  const pipe = scratch(t).path('pipe');
  execFileSync('mkfifo', [pipe]);
  const onRecovered = vi.fn();
  const file = new AppendFile(pipe, () => undefined, { onRecovered });
  const reader = openSync(pipe, 'r');
  t.onTestFinished(() => (file.close(), closeSync(reader)));
  while (file.write(Buffer.alloc(4096)));
  readSync(reader, Buffer.alloc(8192));
  expect([file.write(Buffer.alloc(100_000)), onRecovered.mock.calls.length]).toEqual([true, 1]);
});
