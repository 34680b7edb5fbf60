/** Builds the lines that the emulated modem prints as caller ID. */
import type { Personality } from './personalities.js';
import type { Quirk } from './quirks.js';

/** The parameter types of the caller ID signal. */
const DIALABLE_NUMBER = 3;
const REASON_FOR_ABSENCE = 4;

function formatAsHex(from: string): string[] {
  const type = /^[OP]$/.test(from) ? REASON_FOR_ABSENCE : DIALABLE_NUMBER;
  const parameter = Buffer.from([type, from.length, ...Buffer.from(from)]);
  return [`MESG = ${parameter.toString('hex').toUpperCase()}`];
}

export function callerIdLines(
  personality: Personality,
  quirks: ReadonlySet<Quirk>,
  from: string | undefined,
  to: string | undefined,
): string[] {
  const format = (number: string) =>
    quirks.has('hex-caller-id') ? formatAsHex(number) : personality.formatCallerId(number);
  return [
    ...(from === undefined ? [] : format(from)),
    ...(to === undefined ? [] : [`NDID = ${to}`]),
  ];
}
