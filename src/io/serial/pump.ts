/**
 * Reads and writes an open serial port without serialport 13's own `read` and `write`.
 *
 * Those methods have three problems. serialport's poller watches only the most recently requested
 * event, so a blocked write stops all reading, which happens exactly when a modem goes on hold. A
 * read of 0 bytes is retried forever, although it means that the device is gone. And every read and
 * write goes through the thread pool.
 *
 * So a libuv stream reads from a second descriptor, and writes go directly to the first one, which
 * is non-blocking. The poller is then used only to wait until the port is writable.
 */
import { closeSync, constants, openSync, writeSync } from 'node:fs';
import type { ConnectOpts, SocketConstructorOpts } from 'node:net';
import { ReadStream } from 'node:tty';
import { codeOf } from '../../core/errors.js';
import type { StreamListener } from '../../core/ports.js';
import type { ReadScheduler } from '../read-scheduler.js';

export interface Pump {
  write(bytes: Buffer): boolean;
  cancelWrite(): void;
  stop(): void;
}

export interface UnixPort {
  fd: number;
  poller: { once(event: 'writable', callback: (error: Error | null) => void): unknown };
}

const DEVICE_GONE_MESSAGE = 'the device went away';

/** Reads never overlap, so every port can use the same buffer. */
const readBuffer = Buffer.allocUnsafeSlow(16 * 1024);

function openReader(
  path: string,
  onData: (bytes: Buffer) => void,
  scheduler?: ReadScheduler,
): ReadStream {
  const fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
  let stream: (ReadStream & { _handle?: { fd: number } }) | undefined;
  const reader = { resume: () => stream?.destroyed === false && stream.resume() };
  const callback = (length: number) => {
    onData(readBuffer.subarray(0, length));
    return !scheduler?.afterSerialRead(reader, length);
  };
  const options: SocketConstructorOpts & ConnectOpts = { onread: { buffer: readBuffer, callback } };
  try {
    return (stream = new ReadStream(fd, options));
  } finally {
    // libuv reopens a terminal where it can. It then does not own `fd`, which must be closed here.
    if (stream?._handle?.fd !== fd) closeSync(fd);
  }
}

export function unixPump(
  path: string,
  { fd, poller }: UnixPort,
  listener: StreamListener,
  scheduler?: ReadScheduler,
): Pump {
  let unwritten: Buffer | undefined;
  let polling = false;
  let stopped = false;

  const fail = (detail?: string) => {
    if (!stopped) {
      listener.closed(detail ? `${DEVICE_GONE_MESSAGE} (${detail})` : DEVICE_GONE_MESSAGE);
    }
  };
  const reader = openReader(path, (bytes) => listener.data(bytes), scheduler);
  reader.on('end', () => fail());
  reader.on('error', (error) => fail(codeOf(error)));
  reader.resume();

  function tryWrite(bytes: Buffer): boolean {
    let written = 0;
    try {
      written = writeSync(fd, bytes);
    } catch (error) {
      if (codeOf(error) !== 'EAGAIN') {
        setImmediate(fail, codeOf(error));
        return true;
      }
    }
    unwritten = written < bytes.length ? bytes.subarray(written) : undefined;
    if (unwritten && !polling) {
      polling = true;
      // Use setImmediate, because the poller calls back outside Node's callback scope, where
      // promise callbacks and `process.nextTick` would not run.
      poller.once('writable', (error) => setImmediate(onWritable, error));
    }
    return !unwritten;
  }

  function onWritable(error: Error | null): void {
    polling = false;
    if (error) fail();
    else if (!stopped && unwritten && tryWrite(unwritten)) listener.drain();
  }

  return {
    write(bytes) {
      if (stopped) return true;
      if (!unwritten) return tryWrite(bytes);
      unwritten = Buffer.concat([unwritten, bytes]);
      return false;
    },
    cancelWrite: () => (unwritten = undefined),
    stop() {
      stopped = true;
      reader.destroy();
    },
  };
}
