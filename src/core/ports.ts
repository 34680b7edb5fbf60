/** What the protocol code needs from a serial port and a child process. */

export interface Signals {
  dcd: boolean;
  cts: boolean;
}

export interface StreamListener {
  /** The bytes are lent: they are valid during the call alone. */
  data(bytes: Buffer): void;
  /** Follows a `write` that returned false. */
  drain(): void;
  /** The other end is gone. Not called after `close`. */
  closed(reason: string, crashed?: boolean): void;
}

export interface ByteStream {
  /** Takes all the bytes, but returns false if some had to wait. */
  write(bytes: Buffer): boolean;
  close(done?: () => void): void;
}

export interface Serial extends ByteStream {
  /** Forgets bytes that the kernel has not taken yet. No `drain` follows. */
  cancelWrite(): void;
  /** Empties the kernel's buffers too, in both directions. */
  flush(done: () => void): void;
  setDtr(on: boolean, done: (worked: boolean) => void): void;
  /** Undefined where the port has no control lines. */
  readSignals(done: (signals: Signals | undefined) => void): void;
  /** RTS/CTS is off at first: CTS says nothing of the cable until the modem is known to be on. */
  setFlowControl?(on: boolean, done: () => void): void;
  /** Names the other programs that have the port open, as far as they can be seen. */
  findOtherUsers?(done: (programs: string[]) => void): void;
  /** A modem on hold takes no data, which can silence a terminal server that is quite well. */
  expectStall?(expected: boolean): void;
  /** Whether its control lines can be a second out of date, as ser2net's are. */
  readonly signalsLag?: boolean;
  /** What the user should know of how the port was opened. */
  readonly warnings?: readonly { code: string; message: string }[];
}

/** Neither `done` nor the listener is called before this returns. */
export type OpenSerial = (listener: StreamListener, done: (port: Serial | Error) => void) => void;
