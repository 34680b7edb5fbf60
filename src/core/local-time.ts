/** Reads and writes times in the machine's time zone. */
import { UsageError } from './errors.js';
import { quoted } from './text.js';
import { normalizeKeyword, readDuration } from './values.js';

const DAY_MS = 86_400_000;
const DATE_AND_TIME =
  /^(\d{4})-(\d\d?)(?:-(\d\d?)(?:[ t]+(\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? *(z|[+-]\d\d(?::?\d\d)?)?)?)?$/;

const twoDigits = (number: number): string => String(number).padStart(2, '0');

export const localDate = (date: Date): string =>
  `${date.getFullYear()}-${twoDigits(date.getMonth() + 1)}-${twoDigits(date.getDate())}`;

export const localDateTime = (date: Date): string =>
  `${localDate(date)} ${[date.getHours(), date.getMinutes(), date.getSeconds()].map(twoDigits).join(':')}`;

/** A period in milliseconds since 1970, without its `end`. For a moment, the two are equal. */
export interface Period {
  start: number;
  end: number;
}

const moment = (time: number): Period => ({ start: time, end: time });

/** Uses the calendar, because a day has 23 or 25 hours when the clocks change. */
const wholeDay = (year: number, month: number, day: number): Period => ({
  start: new Date(year, month, day).getTime(),
  end: new Date(year, month, day + 1).getTime(),
});

function zoneOffsetMs(zone: string): number {
  const [hours = 0, minutes = 0] = (zone.match(/\d\d/g) ?? []).map(Number);
  return (zone.startsWith('-') ? -1 : 1) * (60 * hours + minutes) * 60_000;
}

function readDate(text: string): Period | undefined {
  const match = DATE_AND_TIME.exec(text);
  if (!match) return undefined;
  const [, , , dayText, hourText, , , zone] = match;
  const numbers = match.slice(1, 7).map((digits: string | undefined) => Number(digits ?? 0));
  const [year = 0, monthNumber = 0, day = 0, hour = 0, minute = 0, second = 0] = numbers;
  const month = monthNumber - 1;
  const exists = new Date(year, month, dayText ? day : 1).getMonth() === month;
  if (!exists || hour > 23 || minute > 59 || second > 59) return undefined;
  if (!dayText) {
    return { start: wholeDay(year, month, 1).start, end: wholeDay(year, month + 1, 1).start };
  }
  if (!hourText) return wholeDay(year, month, day);
  const parts = [year, month, day, hour, minute, second] as const;
  return moment(zone ? Date.UTC(...parts) - zoneOffsetMs(zone) : new Date(...parts).getTime());
}

/** Parses a month, a date, a date and time, `today`, `yesterday`, or an age such as `7d` or `2h`. */
export function parsePeriod(text: string, now: Date): Period {
  const typed = normalizeKeyword(text);
  const daysAgo = ['today', 'yesterday'].indexOf(typed);
  if (daysAgo >= 0) return wholeDay(now.getFullYear(), now.getMonth(), now.getDate() - daysAgo);
  const days = /^(\d{1,5}) *d$/.exec(typed)?.[1];
  const ageMs = days === undefined ? readDuration(typed) : Number(days) * DAY_MS;
  const period = ageMs === undefined ? readDate(typed) : moment(now.getTime() - ageMs);
  if (period) return period;
  throw new UsageError(
    `${quoted(text)} is not a time; write it like 2026-12, 2026-12-24, "2026-12-24 18:30", today, yesterday, 7d or 2h`,
  );
}
