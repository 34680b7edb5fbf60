import type { Speeds } from '../../core/events.js';

export const PACE_MODES = ['auto', 'line', 'port'] as const;
export type PaceMode = (typeof PACE_MODES)[number];

/** What V.42's framing leaves of the line's rate: 3,930 bytes a second at 33,600. */
const V42_SHARE = 0.935;
/** The fastest modulations. A CONNECT that says more gives the port's speed. */
const MAX_TX_SPEED = 56_000;
const MAX_RX_SPEED = 33_600;

/** A queue that follows the line can be short. One that only guesses needs room for its errors. */
const DEPTH = { learning: { queueMs: 1000, leadMs: 200 }, fixed: { queueMs: 1700, leadMs: 250 } };

/** The rates are in bytes a second. */
export interface Pace {
  /** The rate to write at. */
  rate: number;
  /** Whether that is only a first guess, which the caller's replies correct. */
  learns: boolean;
  /** What the line carries without error correction, and so with start and stop bits. */
  plainRate: number;
  /** The least that the caller is taken to send at: a retrain may have halved it. */
  upstreamRate: number;
  /** Line time that may wait in order once the queue has turned short. Less would starve TCP, and more only adds delay. */
  queueMs: number;
  /** Line time that may be with the kernel and the modem, so that the line never idles. */
  leadMs: number;
}

export function paceFor(mode: PaceMode, { txSpeed, rxSpeed }: Speeds, baud: number): Pace {
  const lineRate = { auto: (V42_SHARE * txSpeed) / 8, line: txSpeed / 8, port: Infinity }[mode];
  return {
    rate: Math.min(lineRate, baud / 10),
    learns: mode === 'auto',
    plainRate: Math.min(txSpeed, MAX_TX_SPEED, baud) / 10,
    upstreamRate: Math.min(rxSpeed, MAX_RX_SPEED, baud) / 16,
    ...DEPTH[mode === 'auto' ? 'learning' : 'fixed'],
  };
}
