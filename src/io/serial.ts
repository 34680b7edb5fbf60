import { SerialPort } from 'serialport';
import { Failure, messageOf } from '../core/errors.js';
import type { OpenSerial, Serial, StreamListener } from '../core/ports.js';
import type { ReadScheduler } from './read-scheduler.js';
import { portablePump, unixPump, type PortablePort, type UnixPort } from './serial-pump.js';

/** What is used of a serialport binding. */
export interface Binding {
  open(options: { path: string; baudRate: number; rtscts: boolean }): Promise<Port>;
}

interface Port extends PortablePort {
  get(): Promise<{ cts: boolean; dcd: boolean }>;
  set(lines: { dtr: boolean; rts: boolean }): Promise<void>;
  flush(): Promise<void>;
  close(): Promise<void>;
}

const OPEN_PROBLEMS: [RegExp, string][] = [
  [
    /no such (file|device)|not exist/i,
    'no such device; plug the modem in, or run "holdline probe" to list modems',
  ],
  [
    /permission denied|not permitted/i,
    'permission denied; join the group that owns it (sudo usermod -aG dialout $USER) and log in again',
  ],
  [
    /cannot lock|busy|locked/i,
    'the device is busy; stop the program that has it (another holdline, ModemManager or a getty)',
  ],
  [
    /inappropriate ioctl|is a directory|not a tty/i,
    'not a serial device; name one such as /dev/ttyACM0',
  ],
];

function openFailure(path: string, error: unknown): Failure {
  const message = messageOf(error);
  const problem = OPEN_PROBLEMS.find(([pattern]) => pattern.test(message))?.[1];
  return new Failure(
    `cannot open ${path}: ${problem ?? `${message}; check the device and --baud`}`,
  );
}

const isUnixPort = (port: Port): port is Port & UnixPort => 'poller' in port && 'fd' in port;

const ignore = () => undefined;

/** With CTS not wired, hardware flow control would hold back every write. */
async function openPort(binding: Binding, path: string, baudRate: number) {
  const port = await binding.open({ path, baudRate, rtscts: true });
  const signals = await port.get().catch(ignore);
  if (signals?.cts !== false) return { port, flowControl: true };
  await port.close();
  return { port: await binding.open({ path, baudRate, rtscts: false }), flowControl: false };
}

async function connect(
  binding: Binding,
  path: string,
  baud: number,
  listener: StreamListener,
  scheduler: ReadScheduler | undefined,
): Promise<Serial> {
  const { port, flowControl } = await openPort(binding, path, baud);
  let pump;
  try {
    pump = isUnixPort(port)
      ? unixPump(path, port, listener, scheduler)
      : portablePump(port, listener);
  } catch (error) {
    await port.close().catch(ignore);
    throw error;
  }
  return {
    write: (bytes) => pump.write(bytes),
    cancelWrite: () => pump.cancelWrite(),
    flush: (done) => void port.flush().catch(ignore).then(done),
    setDtr: (on, done) =>
      void port.set({ dtr: on, rts: true }).then(
        () => done(true),
        () => done(false),
      ),
    readSignals: (done) =>
      void port.get().then(
        ({ dcd, cts }) => done({ dcd, cts: cts && flowControl }),
        () => done(undefined),
      ),
    close(done) {
      pump.stop();
      // Without the flush, closing waits up to 30 s for a modem that takes no more data.
      void port
        .flush()
        .catch(ignore)
        .then(() => port.close())
        .catch(ignore)
        .then(done);
    },
  };
}

export function serialOpener(
  path: string,
  baud: number,
  binding: Binding = SerialPort.binding,
  scheduler?: ReadScheduler,
): OpenSerial {
  return (listener, done) =>
    void connect(binding, path, baud, listener, scheduler).then(done, (error: unknown) =>
      done(openFailure(path, error)),
    );
}

export interface OpenedEarly {
  open: OpenSerial;
  /** Closes the port if `open` was never called. */
  discard(): void;
}

/** Opens the port now, to report a failure before anything else starts, and hands it over later. */
export async function openEarly(open: OpenSerial): Promise<OpenedEarly> {
  let heir: StreamListener | undefined;
  let waiting: Serial | undefined;
  const discard = () => {
    waiting?.close();
    waiting = undefined;
  };
  const relay: StreamListener = {
    data: (bytes) => heir?.data(bytes),
    drain: () => heir?.drain(),
    closed: (reason) => (heir ? heir.closed(reason) : discard()),
  };
  waiting = await new Promise<Serial>((resolve, reject) =>
    open(relay, (port) => (port instanceof Error ? reject(port) : resolve(port))),
  );
  return {
    discard,
    open: (listener, done) =>
      queueMicrotask(() => {
        const port = waiting;
        if (!port) return open(listener, done);
        [heir, waiting] = [listener, undefined];
        done(port);
      }),
  };
}
