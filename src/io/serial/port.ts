/** Opens a local serial port, and provides it as a `Serial`. */
import { Failure, messageOf } from '../../core/errors.js';
import type { OpenSerial, Serial, StreamListener } from '../../core/ports.js';
import type { ReadScheduler } from '../read-scheduler.js';
import { systemBinding, type Binding, type Port } from './binding.js';
import type { PortWatcher } from './controls.js';
import { NOT_SERIAL_MESSAGE, diagnosePort } from './diagnosis.js';
import { unixPump } from './pump.js';
import { systemClock } from '../system.js';

/**
 * How long to wait for a close. A slower one is blocked by a stuck modem, and continues in the
 * background.
 */
const CLOSE_TIMEOUT_MS = 1000;

/** These errors have many possible causes, so `diagnosePort` inspects the machine to find which. */
const MISSING_OR_REFUSED = /no such (file|device)|not exist|permission denied|not permitted/i;

const OPEN_ERROR_MESSAGES: [RegExp, string][] = [
  [
    /cannot lock|busy|locked/i,
    'the device is busy; stop the program that has it (another holdline, ModemManager or a getty)',
  ],
  [
    /timed out/i,
    'the device does not respond; plug it in again, or wait 30 s if a program has just closed it',
  ],
  [/inappropriate ioctl|is a directory|not a tty/i, NOT_SERIAL_MESSAGE],
];

function explainOpenError(path: string, error: unknown): string {
  const message = messageOf(error);
  if (error instanceof Failure) return message;
  const known = MISSING_OR_REFUSED.test(message)
    ? diagnosePort(path)
    : OPEN_ERROR_MESSAGES.find(([pattern]) => pattern.test(message))?.[1];
  return known ?? `${message}; check the device and --baud`;
}

const openFailure = (path: string, error: unknown) =>
  new Failure(`cannot open ${path}: ${explainOpenError(path, error)}`, {
    code: 'device',
    cause: error,
  });

export interface SerialOpenOptions {
  /** Tests replace these two, to use a mock port. */
  binding?: Binding;
  createPump?: typeof unixPump;
  scheduler?: ReadScheduler | undefined;
  /** Called for a fault from which the port has recovered. */
  warn?: PortWatcher['warn'];
}

const ignore = () => undefined;

/**
 * Sets DTR, and falls back to the older method of dropping it with a baud rate of 0. serialport
 * clears break before it sets DTR, and fails if the driver rejects that, as cdc_acm does for every
 * Conexant modem.
 */
async function setDtr(port: Port, on: boolean, baud: number): Promise<void> {
  try {
    await port.set({ dtr: on, rts: true });
  } catch {
    // Let `get` throw for a pseudo-terminal, which accepts any baud rate but has no control lines.
    await port.get();
    await port.update({ baudRate: on ? baud : 0 });
  }
}

async function close(port: Port): Promise<void> {
  await new Promise((resolve) => {
    const cancel = systemClock.after(CLOSE_TIMEOUT_MS, () => resolve(undefined));
    void port.close().then(resolve, resolve).finally(cancel);
  });
}

async function connect(
  path: string,
  baud: number,
  listener: StreamListener,
  { binding = systemBinding, createPump = unixPump, scheduler, warn = ignore }: SerialOpenOptions,
): Promise<Serial> {
  let inUse = false;
  const lost = (reason: string) => inUse && listener.closed(reason);
  const port = await binding.open({ path, baudRate: baud }, { lost, warn });
  let pump;
  try {
    pump = createPump(path, port, listener, scheduler);
  } catch (error) {
    await close(port);
    throw error;
  }
  inUse = true;
  let closing: Promise<void> | undefined;
  return {
    warnings: port.warnings ?? [],
    write: (bytes) => pump.write(bytes),
    cancelWrite: () => pump.cancelWrite(),
    flush: (done) => void port.flush().catch(ignore).then(done),
    setDtr: (on, done) =>
      void setDtr(port, on, baud).then(
        () => done(true),
        () => done(false),
      ),
    setFlowControl: (on, done) => void port.setFlowControl(on).catch(ignore).then(done),
    readSignals: (done) =>
      void port.get().then(
        ({ dcd, cts }) => done({ dcd, cts }),
        () => done(undefined),
      ),
    findOtherUsers: (done) => void Promise.resolve(port.otherUsers?.() ?? []).then(done),
    close(done) {
      inUse = false;
      pump.stop();
      void (closing ??= close(port)).then(done);
    },
  };
}

export function serialOpener(
  path: string,
  baud: number,
  options: SerialOpenOptions = {},
): OpenSerial {
  return (listener, done) =>
    void connect(path, baud, listener, options).then(done, (error: unknown) =>
      done(openFailure(path, error)),
    );
}

export interface OpenedEarly {
  open: OpenSerial;
  /** Closes the port if `open` was never called. */
  discard(): void;
}

/**
 * Opens the port now, so that a failure is reported before anything else starts. The first call of
 * the returned `open` gets that port if it is still open.
 */
export async function openEarly(open: OpenSerial): Promise<OpenedEarly> {
  let activeListener: StreamListener | undefined;
  let unclaimedPort: Serial | undefined;
  const discard = () => {
    unclaimedPort?.close();
    unclaimedPort = undefined;
  };
  const relay: StreamListener = {
    data: (bytes) => activeListener?.data(bytes),
    drain: () => activeListener?.drain(),
    closed: (reason) => (activeListener ? activeListener.closed(reason) : discard()),
  };
  unclaimedPort = await new Promise<Serial>((resolve, reject) =>
    open(relay, (port) => (port instanceof Error ? reject(port) : resolve(port))),
  );
  return {
    discard,
    open: (listener, done) =>
      queueMicrotask(() => {
        const port = unclaimedPort;
        if (!port) return open(listener, done);
        [activeListener, unclaimedPort] = [listener, undefined];
        done(port);
      }),
  };
}
