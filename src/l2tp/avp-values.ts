/** The formats of attribute values (RFC 2661 section 4.4, RFC 3573 section 4). */
import { timeoutName } from '../core/hold-timeout.js';

export interface Format<T> {
  minLength: number;
  maxLength: number;
  read(bytes: Buffer): T;
  write(value: T): Buffer;
  show(value: T): string;
}

export interface ResultCode {
  result: number;
  error?: number;
  message?: string;
}

export interface HoldStatus {
  held: boolean;
  timeoutCode: number;
}

export interface CallErrors {
  crc: number;
  framing: number;
}

export interface Accm {
  send: number;
  receive: number;
}

/** The maximum that the 10-bit AVP Length field allows, less what hiding may add. */
const MAX_TEXT_BYTES = 990;
const MAX_VALUE_BYTES = 1017;

const fixed = (length: number) => ({ minLength: length, maxLength: length });
const hex32 = (value: number) => value.toString(16).padStart(8, '0');

function unsigned(length: number): Format<number> {
  return {
    ...fixed(length),
    read: (bytes) => bytes.readUIntBE(0, length),
    write(value) {
      const bytes = Buffer.allocUnsafe(length);
      bytes.writeUIntBE(value, 0, length);
      return bytes;
    },
    show: String,
  };
}

export const uint16 = unsigned(2);
export const uint32 = unsigned(4);

export const flag: Format<true> = {
  ...fixed(0),
  read: () => true,
  write: () => Buffer.alloc(0),
  show: () => 'yes',
};

export const text: Format<string> = {
  minLength: 0,
  maxLength: MAX_VALUE_BYTES,
  read: (bytes) => bytes.toString().replace(/\0+$/, ''),
  write: (value) => Buffer.from(value).subarray(0, MAX_TEXT_BYTES),
  show: (value) => JSON.stringify(value),
};

/** A connect speed. Some LACs send it as text, such as `28800/V34`. An unreadable speed is 0. */
export const speed: Format<number> = {
  ...uint32,
  minLength: 0,
  maxLength: MAX_VALUE_BYTES,
  read(bytes) {
    const asText = bytes.toString('latin1');
    // Read four bytes as a binary number, unless they are ASCII digits such as `9600`.
    if (bytes.length === 4 && !/^\d{3}[\d\0]$/.test(asText)) return uint32.read(bytes);
    return Number(/(?<!\d)\d{3,9}(?!\d)/.exec(asText)?.[0] ?? 0);
  },
};

/**
 * Raw bytes. Traces show only the length, because a challenge and its response would allow a reader
 * to test guesses at the secret.
 */
export const opaque = (minLength = 0, maxLength = MAX_VALUE_BYTES): Format<Buffer> => ({
  minLength,
  maxLength,
  read: (bytes) => Buffer.from(bytes),
  write: (value) => value,
  show: (value) => `(${value.length} bytes)`,
});

export const resultCode: Format<ResultCode> = {
  minLength: 2,
  maxLength: MAX_VALUE_BYTES,
  read: (bytes) => ({
    result: bytes.readUInt16BE(0),
    ...(bytes.length >= 4 && { error: bytes.readUInt16BE(2) }),
    ...(bytes.length > 4 && { message: text.read(bytes.subarray(4)) }),
  }),
  write: ({ result, error = 0, message = '' }) =>
    Buffer.concat([uint16.write(result), uint16.write(error), text.write(message)]),
  show: ({ result, error = 0, message }) =>
    `${result}/${error}${message ? ` ${text.show(message)}` : ''}`,
};

const HOLD_BIT = 0x8000;
const TIMEOUT_BITS = 0x000f;

/**
 * The Modem On-Hold Status value. The reserved bits, and the timeout when the modem is online, are
 * sent as 0 and ignored on receipt.
 */
export const holdStatus: Format<HoldStatus> = {
  ...fixed(2),
  read(bytes) {
    const word = bytes.readUInt16BE(0);
    const held = (word & HOLD_BIT) !== 0;
    return { held, timeoutCode: held ? word & TIMEOUT_BITS : 0 };
  },
  write: ({ held, timeoutCode }) =>
    uint16.write(held ? HOLD_BIT | (timeoutCode & TIMEOUT_BITS) : 0),
  show: ({ held, timeoutCode }) =>
    held ? `H=1 timeout=${timeoutCode} (${timeoutName(timeoutCode)})` : 'H=0',
};

const RESERVED_WORD = Buffer.alloc(2);

/**
 * The Call Errors value. Only its first two counters are used: the serial port does not report the
 * errors that the other four count.
 */
export const callErrors: Format<CallErrors> = {
  ...fixed(26),
  read: (bytes) => ({ crc: bytes.readUInt32BE(2), framing: bytes.readUInt32BE(6) }),
  write: ({ crc, framing }) =>
    Buffer.concat([RESERVED_WORD, uint32.write(crc), uint32.write(framing)], 26),
  show: ({ crc, framing }) => `crc ${crc} framing ${framing}`,
};

export const accm: Format<Accm> = {
  ...fixed(10),
  read: (bytes) => ({ send: bytes.readUInt32BE(2), receive: bytes.readUInt32BE(6) }),
  write: ({ send, receive }) =>
    Buffer.concat([RESERVED_WORD, uint32.write(send), uint32.write(receive)]),
  show: ({ send, receive }) => `send ${hex32(send)} receive ${hex32(receive)}`,
};
