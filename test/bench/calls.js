// Measures `holdline calls` on a long log: its memory against a shorter log, and its time against jq.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { UNKNOWN_QUALITY } from '../../dist/src/core/call-quality.js';
import { ROOT } from '../support/files.js';
import { HOLDLINE } from '../support/program.js';
import { peakMiB } from '../support/system.js';

const BATCH = 10_000;
const RECORD = JSON.parse(readFileSync(join(ROOT, 'test/stored/272a364/calls.jsonl'), 'utf8'));

function appendCalls(file, from, to) {
  for (let first = from; first < to; first += BATCH) {
    const lines = Array.from({ length: BATCH }, (_, offset) => {
      const number = first + offset;
      const start = new Date(Date.UTC(2026, 0, 1) + 30_000 * number).toISOString();
      const call = { start, end: start, user: `user${number % 500}`, calling: String(number) };
      return `${JSON.stringify({ ...RECORD, ...UNKNOWN_QUALITY, ...call })}\n`;
    });
    appendFileSync(file, lines.join(''));
  }
}

/** Runs a program with its output into a pipe, and returns its time, memory and lines of output. */
async function measure(program, ...args) {
  const start = performance.now();
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  const result = { peakMiB: 0, lines: 0 };
  child.stdout.on('data', (bytes) => {
    for (let at = 0; (at = bytes.indexOf(0x0a, at) + 1) > 0;) result.lines++;
  });
  const poll = setInterval(() => (result.peakMiB = peakMiB(child.pid) || result.peakMiB), 20);
  const [status] = await once(child, 'close');
  clearInterval(poll);
  if (status !== 0) throw new Error(`${program} exited with ${status}`);
  return { ...result, seconds: (performance.now() - start) / 1000 };
}

export async function measureCalls() {
  const folder = mkdtempSync(join(tmpdir(), 'holdline-bench-'));
  const file = join(folder, 'calls.jsonl');
  const results = [];
  try {
    let written = 0;
    for (const records of [250_000, 1_000_000]) {
      appendCalls(file, written, (written = records));
      for (const flags of [[], ['--csv'], ['--by', 'user']]) {
        const run = await measure(process.execPath, HOLDLINE, 'calls', file, ...flags);
        results.push({ records, flags: flags.join(' '), ...run });
      }
    }
    const jq = await measure('jq', '-r', '[.start, .user, .onlineSeconds] | @csv', file);
    return { results, jq };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
