// Runs in the guest: what a caller does, and how long it waits. Times are in seconds.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { seeded } from '../support/random.js';
import { percentile } from '../support/system.js';

const HOLD_MS = 70_000;
const CHAT_LINE = `${'chat '.repeat(12)}\n`;
const LICENCES = '/usr/share/common-licenses';
const TEXT = Buffer.concat(
  readdirSync(LICENCES).map((name) => readFileSync(`${LICENCES}/${name}`)),
);

const now = () => performance.now() / 1000;
const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

async function connect(line) {
  const { client, server: socket } = await line.connect();
  const output = client.setEncoding('latin1');
  const stream = {
    socket: socket.on('error', () => undefined).setNoDelay(),
    received: '',
    /** The time at which so many bytes had come. */
    async reach(length) {
      while (stream.received.length < length) await once(output, 'data');
      return now();
    },
  };
  output.on('data', (text) => (stream.received += text));
  return stream;
}

async function startDownload(line, content) {
  const stream = await connect(line);
  stream.socket.end(content);
  const startedAt = now();
  stream.finish = async () => {
    const seconds = (await stream.reach(content.length)) - startedAt;
    if (sha256(Buffer.from(stream.received, 'latin1')) !== sha256(content)) {
      throw new Error('the download was damaged');
    }
    return content.length / seconds;
  };
  return stream;
}

const download = async (line, content) => (await startDownload(line, content)).finish();

async function startChat(line) {
  const stream = await connect(line);
  const timer = setInterval(() => stream.socket.write(CHAT_LINE), 2000);
  await stream.reach(3 * CHAT_LINE.length);
  /** Until all that the server had sent by `since` has come. */
  stream.catchUp = async (since) => {
    const seconds = (await stream.reach(stream.socket.bytesWritten)) - since;
    clearInterval(timer);
    return seconds;
  };
  return stream;
}

/** Returns the time at which the modems carry data again. */
async function hold({ modem }) {
  if (!modem.requestHold()) throw new Error('the modem refused the hold');
  await sleep(HOLD_MS);
  modem.resume();
  while (modem.state === 'retraining') await sleep(10);
  if (modem.state !== 'online') throw new Error('the call did not survive the hold');
  return now();
}

async function holdAmidDownload(line, content, chat) {
  const stream = await startDownload(line, content);
  await stream.reach(50_000);
  const back = await hold(line);
  const [chatCatchUp, reached] = await Promise.all([
    chat?.catchUp(back),
    stream.reach(stream.received.length + 32_000),
  ]);
  await stream.finish();
  return { chatCatchUp, next32kB: reached - back };
}

const random = (length) => seeded(length).bytes(length);

export const PINGING = ['speed', 'random', 'retrain', 'faster'];

export const WORKLOADS = {
  async chat(line) {
    const chat = await startChat(line);
    return { chatCatchUp: await chat.catchUp(await hold(line)) };
  },

  download: (line) => holdAmidDownload(line, random(100_000)),

  /** Text, where CCP is to have something to compress. */
  async both(line) {
    const content = line.compression === 'ccp' ? TEXT.subarray(0, 150_000) : random(100_000);
    return holdAmidDownload(line, content, await startChat(line));
  },

  async speed(line) {
    const text = await download(line, TEXT.subarray(0, 300_000));
    return { text, ...(await WORKLOADS.random(line, 250_000)) };
  },

  async random(line, length = 250_000) {
    const before = line.ping.stdout.length;
    const rate = await download(line, random(length));
    const times = [...line.ping.stdout.slice(before).matchAll(/time=([\d.]+)/g)].map(
      ([, ms]) => ms / 1000,
    );
    return { random: rate, ping: percentile(times, 0.5), worstPing: percentile(times, 1) };
  },

  /** The line retrains to half its speed amid one download, and the next is measured. */
  async retrain(line) {
    const stream = await startDownload(line, random(60_000));
    await stream.reach(30_000);
    line.modem.retrain(16_800);
    await stream.finish();
    return WORKLOADS.random(line, 150_000);
  },

  /** The line is twice as fast as its CONNECT said. */
  async faster(line) {
    line.modem.retrain(64_000);
    return WORKLOADS.random(line, 500_000);
  },
};
