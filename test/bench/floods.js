// Measures memory under continuous input. Peak memory must not grow between halfway and the end.
import { appendFileSync, mkdtempSync, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { HOLDLINE, Program, until } from '../support/program.js';
import { ip, latin } from '../support/wire.js';
import { startHoldline } from './subjects.js';
import { peakMiB } from '../support/system.js';

const HALF_MS = 10_000;
const FILLER = Buffer.alloc(4000, 'x');
const HOLDS = latin('\r\n+PMHR: 5\r\n\r\nCONNECT\r\n'.repeat(10));

function tryWrite(fd, bytes) {
  try {
    return writeSync(fd, bytes);
  } catch (error) {
    if (error.code === 'EAGAIN') return 0;
    throw error;
  }
}

/**
 * Each entry prepares a bridge that has one call up, and returns a function to call every
 * millisecond. That function sends input and returns the number of bytes sent.
 */
const FLOODS = {
  'an endless frame':
    ({ fd }) =>
    () =>
      tryWrite(fd, FILLER),
  'an endless line'({ fd, lines }) {
    lines[0].modem.say('NO CARRIER');
    return () => tryWrite(fd, FILLER);
  },
  'frames for a stalled modem'({ lines, peer }) {
    lines[0].stream.pause();
    return () =>
      Array.from({ length: 10 }, () => peer.sendFrame(ip(FILLER.subarray(0, 1400)))).length * 1400;
  },
  'holds for a silent LNS'({ fd, peer, program }) {
    peer.ignoresControl = true;
    program.child.stdout.removeAllListeners('data').resume();
    return () => tryWrite(fd, HOLDS);
  },
};

async function flood(name) {
  const subject = await startHoldline(1);
  const sendInput = FLOODS[name](subject);
  let bytes = 0;
  const half = async () => {
    for (const end = performance.now() + HALF_MS; performance.now() < end; await sleep(1)) {
      bytes += sendInput();
    }
    return peakMiB(subject.program.child.pid);
  };
  const [midwayMiB, endMiB] = [await half(), await half()];
  await subject.stop();
  return { flood: name, megabytes: bytes / 1e6, midwayMiB, endMiB };
}

/** Measures the peak memory of `holdline replay` on a transcript of 125 MB, then of 250 MB. */
async function hugeTranscript() {
  const folder = mkdtempSync(join(tmpdir(), 'holdline-bench-'));
  const file = join(folder, 'huge');
  appendFileSync(file, 'holdline-transcript 1\norigin: the benchmark\n1 < "CONNECT\\r"\n');
  const peaks = [];
  while (peaks.length < 2) {
    for (let megabyte = 0; megabyte < 125; megabyte++) {
      appendFileSync(file, `2 < "~${'x'.repeat(992)}"\n`.repeat(1000));
    }
    const replay = new Program(process.execPath, [HOLDLINE, 'replay', file]);
    let peak = 0;
    await until(
      () => replay.status !== undefined || void (peak = peakMiB(replay.child.pid) || peak),
      undefined,
      300_000,
    );
    if (replay.status !== 0) throw new Error(replay.stderr);
    peaks.push(peak);
  }
  rmSync(folder, { recursive: true });
  return { flood: 'a huge transcript', megabytes: 250, midwayMiB: peaks[0], endMiB: peaks[1] };
}

export async function measureFloods() {
  const results = [];
  for (const name of Object.keys(FLOODS)) results.push(await flood(name));
  return [...results, await hugeTranscript()];
}
