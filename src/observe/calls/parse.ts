/** Parses the lines of a call log. The file may have been torn by a crash, or edited by hand. */
import type { LoggedCall } from '../../core/events.js';

/** `other-event` is a line that `--json` printed for an event that is no call record. */
export type ParsedLine = LoggedCall | 'other-event' | 'newer-version' | 'damaged';

const RECORD_VERSION = 1;

// prettier-ignore
const REQUIRED = {
  start: 'string', end: 'string', reason: 'string', onlineSeconds: 'number', heldSeconds: 'number',
  holdCount: 'number', bytesUp: 'number', bytesDown: 'number',
};

// prettier-ignore
const OPTIONAL = {
  line: 'string', calling: 'string', called: 'string', user: 'string', address: 'string',
  detail: 'string', modemReason: 'string', txSpeed: 'number', rxSpeed: 'number',
  finalTxSpeed: 'number', finalRxSpeed: 'number',
};

const [REQUIRED_TYPES, OPTIONAL_TYPES] = [Object.entries(REQUIRED), Object.entries(OPTIONAL)];

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null;

const isTime = (text: unknown): boolean => !Number.isNaN(Date.parse(text as string));

const isRecord = (fields: Record<string, unknown>): boolean =>
  REQUIRED_TYPES.every(([name, type]) => typeof fields[name] === type) &&
  OPTIONAL_TYPES.every(
    ([name, type]) => (fields[name] ?? null) === null || typeof fields[name] === type,
  ) &&
  Array.isArray(fields.holds) &&
  fields.holds.every(isObject) &&
  isTime(fields.start) &&
  isTime(fields.end);

export function parseLogLine(text: string): ParsedLine {
  let fields: unknown;
  try {
    fields = JSON.parse(text);
  } catch {
    return 'damaged';
  }
  if (!isObject(fields)) return 'damaged';
  if (typeof fields.event === 'string' && fields.event !== 'call-record') return 'other-event';
  if (typeof fields.version === 'number' && fields.version > RECORD_VERSION) return 'newer-version';
  return isRecord(fields) ? (fields as unknown as LoggedCall) : 'damaged';
}
