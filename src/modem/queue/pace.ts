import type { Speeds } from '../../core/events.js';

export const PACE_MODES = ['auto', 'line', 'port'] as const;
export type PaceMode = (typeof PACE_MODES)[number];

/** The share of the line's bit rate that V.42 framing leaves: 3,930 bytes a second at 33,600. */
const V42_SHARE = 0.935;
/** The rates of the fastest modulations, in bit/s. A higher CONNECT speed is the serial port's. */
const MAX_TX_SPEED = 56_000;
const MAX_RX_SPEED = 33_600;

/** The queue can be shorter at a measured rate than at a fixed rate, which may be wrong. */
const DEPTH = { adaptive: { queueMs: 1000, leadMs: 200 }, fixed: { queueMs: 1700, leadMs: 250 } };

/** The pacing parameters of one call. Rates are in bytes a second. */
export interface Pace {
  /** The rate to write at, or the initial estimate of it. */
  rate: number;
  /** Whether the rate estimator adjusts `rate` from the caller's echo replies. */
  adaptive: boolean;
  /** The line's rate without error correction, at ten bits a byte with start and stop bits. */
  asyncRate: number;
  /**
   * The lowest rate at which the caller is assumed to send: half, as a retrain may have halved it.
   */
  minUploadRate: number;
  /** The queues' short limit, in line time. Less would starve TCP, and more adds delay. */
  queueMs: number;
  /** The line time of data to keep in the kernel and the modem, so that the line never idles. */
  leadMs: number;
}

export function paceFor(mode: PaceMode, { txSpeed, rxSpeed }: Speeds, baud: number): Pace {
  const lineRate = { auto: (V42_SHARE * txSpeed) / 8, line: txSpeed / 8, port: Infinity }[mode];
  return {
    rate: Math.min(lineRate, baud / 10),
    adaptive: mode === 'auto',
    asyncRate: Math.min(txSpeed, MAX_TX_SPEED, baud) / 10,
    minUploadRate: Math.min(rxSpeed, MAX_RX_SPEED, baud) / 16,
    ...DEPTH[mode === 'auto' ? 'adaptive' : 'fixed'],
  };
}
