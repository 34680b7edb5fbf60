/** Derives a call's transmit and receive speeds from the rates that the modem printed. */
import type { Speeds } from '../core/events.js';
import type { Rate } from './results.js';

/**
 * No modulation runs at 38,400 or 57,600 bit/s, or above 64,000. Such a rate is the serial port's
 * speed.
 */
const isLineRate = ({ bps }: Rate): boolean => bps <= 64_000 && bps !== 57_600 && bps !== 38_400;

function pick(rates: Rate[]): Speeds | undefined {
  const [first, second] = rates.filter(({ direction }) => direction === undefined);
  const tx = rates.find(({ direction }) => direction === 'tx') ?? first;
  const rx = rates.find(({ direction }) => direction === 'rx') ?? second;
  const either = tx ?? rx;
  return either && { txSpeed: either.bps, rxSpeed: (rx ?? either).bps };
}

/**
 * Returns the line speeds. Rates reported before CONNECT (`+MRR`, `CARRIER`) are preferred, because
 * they are always line speeds. CONNECT may give the port speed, the line speed, or both.
 */
export function lineSpeeds(reported: Rate[], connect: Rate[], baud: number): Speeds {
  const withoutPort = connect.length > 1 && connect[0]?.bps === baud ? connect.slice(1) : connect;
  return (
    pick(reported.filter(isLineRate)) ??
    pick(withoutPort.filter(isLineRate)) ??
    pick(connect.slice(0, 1)) ?? { txSpeed: baud, rxSpeed: baud }
  );
}
