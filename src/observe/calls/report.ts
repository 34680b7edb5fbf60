/** Formats the output of `holdline calls`. A list of calls is written as the calls are read. */
import { UNKNOWN_QUALITY } from '../../core/call-quality.js';
import { formatRemoteParty, type LoggedCall } from '../../core/events.js';
import { localDateTime } from '../../core/local-time.js';
import { formatBytes, formatCount, formatWholeSeconds } from '../../core/text.js';
import { describeEnd, describeSpeed } from '../call-text.js';
import { csvRow, TrustedCell } from '../csv.js';
import { jsonLine } from '../log-line.js';
import { StreamingTable } from '../table.js';
import { CallTotals, GroupedTotals, type Group, type Grouping } from './totals.js';

export type ReportFormat = 'table' | 'json' | 'csv';
type WriteLine = (line: string) => void;

export interface CallReport {
  add(call: LoggedCall): void;
  end(): void;
}

// prettier-ignore
const CSV_FIELDS = [
  'line', 'direction', 'calling', 'called', 'user', 'address', 'peer', 'callSerialNumber',
  'onlineSeconds', 'heldSeconds', 'holdCount', 'bytesUp', 'bytesDown', 'framesDropped', 'fcsErrors',
  'txSpeed', 'rxSpeed', 'measuredTxSpeed', ...Object.keys(UNKNOWN_QUALITY), 'reason', 'detail',
  'modemReason',
] as (keyof LoggedCall)[];

const localTime = (time: string) => localDateTime(new Date(time));

type Usage = Pick<CallTotals, 'onlineSeconds' | 'heldSeconds' | 'bytesUp' | 'bytesDown'>;

const USAGE_HEADINGS = ['ONLINE', 'HELD', 'UP', 'DOWN'];

const usageCells = ({ onlineSeconds, heldSeconds, bytesUp, bytesDown }: Usage): string[] => [
  formatWholeSeconds(onlineSeconds),
  formatWholeSeconds(heldSeconds),
  formatBytes(bytesUp),
  formatBytes(bytesDown),
];

function callCells(call: LoggedCall): string[] {
  const speed = describeSpeed(call);
  return [
    localTime(call.start),
    call.line ?? '-',
    formatRemoteParty(call),
    call.user ?? '-',
    speed ?? '-',
    ...(speed ? usageCells(call) : USAGE_HEADINGS.map(() => '-')),
    describeEnd(call),
  ];
}

function describeTotals(totals: CallTotals): string {
  const { calls, missed } = totals;
  const [online, held, up, down] = usageCells(totals);
  return `${formatCount(calls, 'call')} and ${missed} missed: online ${online}, held ${held}, ${up} up, ${down} down`;
}

function listAsTable(write: WriteLine): CallReport {
  const table = new StreamingTable(write);
  const totals = new CallTotals();
  table.add(['START', 'LINE', 'CALLER', 'USER', 'SPEED', ...USAGE_HEADINGS, 'END']);
  return {
    add(call) {
      table.add(callCells(call));
      totals.add(call);
    },
    end() {
      table.flush();
      write('');
      write(describeTotals(totals));
    },
  };
}

function listCalls(format: ReportFormat, write: WriteLine): CallReport {
  if (format === 'table') return listAsTable(write);
  if (format === 'json') return { add: (call) => write(jsonLine(call)), end: () => undefined };
  write(csvRow(['start', 'end', ...CSV_FIELDS]));
  const toRow = (call: LoggedCall) => [
    ...[call.start, call.end].map((time) => new TrustedCell(localTime(time))),
    ...CSV_FIELDS.map((field) => call[field]),
  ];
  return { add: (call) => write(csvRow(toRow(call))), end: () => undefined };
}

function writeTotalsTable(by: Grouping, groups: Group[], all: CallTotals, write: WriteLine): void {
  const table = new StreamingTable(write);
  table.add([by.toUpperCase(), 'CALLS', 'MISSED', ...USAGE_HEADINGS]);
  for (const [key, totals] of groups) {
    table.add([key ?? '-', String(totals.calls), String(totals.missed), ...usageCells(totals)]);
  }
  table.flush();
  write('');
  write(describeTotals(all));
}

function totalCalls(format: ReportFormat, by: Grouping, write: WriteLine): CallReport {
  const [grouped, all] = [new GroupedTotals(by), new CallTotals()];
  const fields = Object.keys(all) as Exclude<keyof CallTotals, 'add'>[];
  return {
    add(call) {
      grouped.add(call);
      all.add(call);
    },
    end() {
      if (format === 'table') return writeTotalsTable(by, grouped.sorted(), all, write);
      if (format === 'csv') write(csvRow([by, ...fields]));
      for (const [key, totals] of grouped.sorted()) {
        const keyCell = by === 'day' ? new TrustedCell(key ?? '') : key;
        if (format === 'json') write(jsonLine(Object.assign({ [by]: key }, totals)));
        else write(csvRow([keyCell, ...fields.map((field) => totals[field])]));
      }
    },
  };
}

/** Returns a report that lists the calls, or with `by` totals them. */
export const createReport = (
  format: ReportFormat,
  by: Grouping | undefined,
  write: WriteLine,
): CallReport => (by ? totalCalls(format, by, write) : listCalls(format, write));
