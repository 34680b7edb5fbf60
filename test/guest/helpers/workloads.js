// Runs in the guest: the workloads that a caller runs, with their measurements. Times are in
// seconds.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { seeded } from '../../support/random.js';
import { percentile } from '../../support/system.js';
import { unhdlc } from '../../support/wire.js';
import { englishText } from './english-text.js';
import { HOST } from './servers.js';

const HOLD_MS = 70_000;
const CHAT_LINE = `${'chat '.repeat(12)}\n`;
const BIG_PINGS = 3;
/** Generated once, because generating the bytes blocks this process and stalls its modems. */
const TEXT = englishText(2_500_000);
const RANDOM = seeded(1).bytes(1_500_000);
/** The length of a long download or upload. Two minutes would end in TCP's first recovery from loss. */
const TRANSFER_SECONDS = 180;

const now = () => performance.now() / 1000;
const random = (length) => RANDOM.subarray(0, length);
const median = (samples) => percentile(samples, 0.5);

function connect(line, serve) {
  const client = line.connect(serve).setEncoding('latin1');
  const stream = {
    client,
    received: '',
    /** Waits until `length` bytes have arrived in total, and returns the time. */
    async reach(length) {
      while (stream.received.length < length) await once(client, 'data');
      return now();
    },
  };
  client.on('data', (text) => (stream.received += text));
  return stream;
}

/**
 * Imitates HTTP/1.0: the client connects and sends a request, and the server replies and closes.
 */
function request(line, content) {
  const startedAt = now();
  const stream = connect(line, (socket) => socket.once('data', () => socket.end(content)));
  stream.client.write('GET / HTTP/1.0\r\n\r\n');
  stream.finish = async () => {
    const seconds = (await stream.reach(content.length)) - startedAt;
    if (stream.received !== content.toString('latin1')) throw new Error('the download was damaged');
    return seconds;
  };
  return stream;
}

const fetch = (line, content) => request(line, content).finish();
const rateOf = async (line, content) => content.length / (await fetch(line, content));

/**
 * Reads `socket` for `seconds`, and checks the bytes against `content`. Returns the mean rate, the
 * longest time in which nothing arrived, and the bytes that arrived from second 10 to second 40.
 *
 * A gap that is open at the end is read to its end. Otherwise the rate would lack all the data that
 * has crossed the line and waits behind one lost segment, which in an upload is up to 30 s of data.
 */
async function readFor(socket, seconds, content) {
  const startedAt = now();
  let [total, lastAt, longestGap, from10To40, isIntact] = [0, startedAt, 0, 0, true];
  const onData = (bytes) => {
    const at = now();
    isIntact &&= bytes.equals(content.subarray(total, total + bytes.length));
    total += bytes.length;
    if (at - startedAt >= 10 && at - startedAt < 40) from10To40 += bytes.length;
    [longestGap, lastAt] = [Math.max(longestGap, at - lastAt), at];
  };
  socket.on('data', onData);
  await sleep(1000 * seconds);
  if (total === content.length) throw new Error('the content is too short for this line');
  await once(socket, 'data', { signal: AbortSignal.timeout(1000 * seconds) });
  await sleep(100);
  socket.off('data', onData);
  if (!isIntact) throw new Error('the transfer was damaged');
  return { rate: total / (lastAt - startedAt), longestGap, from10To40 };
}

/** Downloads for three minutes, cancels the download, and fetches 30 kB at once. */
async function longDownload(line, content) {
  const client = line.connect((socket) => socket.write(content));
  const figures = await readFor(client, TRANSFER_SECONDS, content);
  client.destroy();
  return { ...figures, afterCancel: await fetch(line, random(30_000)) };
}

/** Starts an upload, and returns the server's end of its connection. */
const startUpload = (line) => new Promise((resolve) => line.connect(resolve).write(RANDOM));

/** Loads a web page: one file of 20 kB, then six files of 10 kB in parallel. */
async function page(line) {
  const startedAt = now();
  await fetch(line, random(20_000));
  await Promise.all(Array.from({ length: 6 }, () => fetch(line, random(10_000))));
  return now() - startedAt;
}

/**
 * Repeatedly sends a keystroke, waits for its echo and pauses. `stop` ends the loop and resolves to
 * the echo delays.
 */
async function startTyping(line) {
  const stream = connect(line, (socket) => socket.pipe(socket));
  const type = async () => {
    const typedAt = now();
    stream.client.write('k');
    return (await stream.reach(stream.received.length + 1)) - typedAt;
  };
  await type();
  const [waits, pauses] = [[], seeded(2)];
  let typing = true;
  const done = (async () => {
    while (typing) (await sleep(pauses.between(500, 1500)), waits.push(await type()));
    return waits;
  })();
  return { stop: () => ((typing = false), done) };
}

/** Runs `action`. Returns the round-trip times of the pings answered meanwhile, and its result. */
async function withPings({ ping }, action) {
  const before = ping.stdout.length;
  const result = await action();
  const times = ping.stdout.slice(before).match(/(?<=time=)[\d.]+/g) ?? [];
  return [times.map((ms) => ms / 1000), result];
}

async function pingedDownload(line, length) {
  const [pings, rate] = await withPings(line, () => rateOf(line, random(length)));
  return { random: rate, ping: median(pings), worstPing: percentile(pings, 1) };
}

/** Sends pings of 8 kB and returns the fraction that were answered. */
async function bigPings({ shell }) {
  shell.type(`ping -q -s 8000 -c ${BIG_PINGS} -i 5 -W 15 ${HOST}`);
  await shell.printed('packet loss');
  return /(\d+) received/.exec(shell.stdout)[1] / BIG_PINGS;
}

async function startChat(line) {
  let [socket, timer] = [];
  const stream = connect(line, (accepted) => {
    socket = accepted;
    timer = setInterval(() => socket.write(CHAT_LINE), 2000);
  });
  await stream.reach(3 * CHAT_LINE.length);
  /**
   * Waits for all that the server has sent so far, and returns the seconds elapsed from `since`.
   */
  stream.catchUp = async (since) => {
    const seconds = (await stream.reach(socket.bytesWritten)) - since;
    clearInterval(timer);
    return seconds;
  };
  return stream;
}

/** Puts the call on hold, resumes it, and returns the time at which the modem is online again. */
async function hold({ modem }) {
  if (!modem.requestHold()) throw new Error('the modem refused the hold');
  await sleep(HOLD_MS);
  modem.resume();
  while (modem.state === 'retraining') await sleep(10);
  if (modem.state !== 'online') throw new Error('the call did not survive the hold');
  return now();
}

async function holdDuringDownload(line, chat) {
  // With CCP, download text so that there is something to compress.
  const stream = request(line, line.hasCcp ? TEXT.subarray(0, 150_000) : random(100_000));
  await stream.reach(50_000);
  const resumedAt = await hold(line);
  const [chatCatchUp, reached] = await Promise.all([
    chat?.catchUp(resumedAt),
    stream.reach(stream.received.length + 32_000),
  ]);
  await stream.finish();
  return { chatCatchUp, next32kB: reached - resumedAt };
}

export const PING_WORKLOADS = ['browse', 'pinged', 'retrain', 'faster'];
export const LONG_WORKLOADS = ['longText', 'longRandom', 'upload', 'duplex'];

export const WORKLOADS = {
  async browse(line) {
    const [idlePings] = await withPings(line, () => sleep(5000));
    const files = [];
    while (files.length < 3) (files.push(await fetch(line, random(10_000))), await sleep(1000));
    const figures = { file: median(files), page: await page(line), bigPings: await bigPings(line) };
    const typing = await startTyping(line);
    await fetch(line, random(80_000));
    const keystroke = median(await typing.stop());
    const text = await rateOf(line, TEXT.subarray(0, 300_000));
    const pinged = await WORKLOADS.pinged(line);
    return { ...figures, keystroke, idlePing: median(idlePings), text, ...pinged };
  },

  pinged: (line) => pingedDownload(line, 250_000),

  longText: (line) => longDownload(line, TEXT),

  longRandom: (line) => longDownload(line, RANDOM),

  async upload(line) {
    return { up: (await readFor(await startUpload(line), TRANSFER_SECONDS, RANDOM)).rate };
  },

  async duplex(line) {
    const sockets = [await startUpload(line), line.connect((socket) => socket.write(RANDOM))];
    const [up, down] = await Promise.all(
      sockets.map((socket) => readFor(socket, TRANSFER_SECONDS, RANDOM)),
    );
    return { up: up.rate, down: down.rate };
  },

  async chat(line) {
    const chat = await startChat(line);
    return { chatCatchUp: await chat.catchUp(await hold(line)) };
  },

  download: (line) => holdDuringDownload(line),

  both: async (line) => holdDuringDownload(line, await startChat(line)),

  /**
   * Generates varied TCP traffic. Returns the VJ frames seen on the line, and captures the
   * decompressed packets at the caller in vj.pcap.
   */
  async compression(line) {
    const capture = line.run('dumpcap', '-qP', '-i', 'ppp0', '-w', '/run/results/vj.pcap');
    await capture.printed('File:');
    line.recording = [];
    const typing = await startTyping(line);
    await sleep(4000);
    await Promise.all([fetch(line, random(3000)), fetch(line, random(3000))]);
    const upload = connect(line, (socket) => socket.once('data', () => socket.write('go on')));
    upload.client.write(random(6000));
    await sleep(3000);
    await typing.stop();
    // Open more connections than VJ has slots.
    for (let count = 0; count < 17; count++) await fetch(line, random(count + 1));
    await sleep(3000);
    const frames = unhdlc(Buffer.concat(line.recording));
    await capture.stop();
    return {
      vjFrames: frames.map((frame) => frame.toString('hex')).filter((f) => /^2[df]/.test(f)),
    };
  },

  /** Retrains the line to half its speed during one download, then measures the next download. */
  async retrain(line) {
    const stream = request(line, random(60_000));
    await stream.reach(30_000);
    line.modem.retrain(16_800);
    await stream.finish();
    return pingedDownload(line, 150_000);
  },

  /** Measures a download on a line that is about twice as fast as its CONNECT message reported. */
  async faster(line) {
    line.modem.retrain(64_000);
    return pingedDownload(line, 500_000);
  },
};
