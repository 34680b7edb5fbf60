/** Renders each section of the status page from the state. */
import { formatRemoteParty, type CallExtras } from '../core/events.js';
import type { CallStatus, TunnelStatus } from '../core/status.js';
import { formatBytes, formatWholeSeconds } from '../core/text.js';
import type { PageState, PastCall, ShownLine } from '../observe/overview.js';
import { el, type Child } from './dom.js';
import { plot } from './plot.js';

/** Up to this many calls keep their order. With more, held calls come first, to be easy to find. */
const MAX_UNSORTED_CALLS = 12;
/** More problems than this are counted, so that the lines stay near the top of the page. */
const MAX_LISTED_PROBLEMS = 12;

export const HEADLINES = {
  yes: '✓ A call would be answered',
  maybe: '? A call might not be answered',
  wait: '… A call would not be answered just now',
  no: '✕ A call would not be answered',
  lost: '? holdline cannot be reached',
};

export const banner = (kind: keyof typeof HEADLINES, why: string): Child[] => [
  el(
    `div.banner.${kind}`,
    el('strong', HEADLINES[kind]),
    ...why.split('\n').map((cause) => el('p', cause)),
  ),
];

/** Formats a time in the browser's time zone, and includes the date unless it is today. */
export function formatLocalTime(date: Date): string {
  const isToday = date.toDateString() === new Date().toDateString();
  return isToday ? date.toLocaleTimeString() : date.toLocaleString();
}

const callerIdHint = (calls: (CallExtras | null)[]): Child =>
  calls.some((call) => call?.answeredBeforeCallerId) &&
  el(
    'p.note',
    'A caller is unknown because the line answered at the first ring. With --rings 2, and no ATS0=1 in --init, it gets caller ID.',
  );

/**
 * Renders a table. Each cell stores its column heading, which the style sheet shows on a narrow
 * screen, where each row becomes a block.
 */
function table(headings: string[], rows: Child[][], ifEmpty: string): Node {
  if (rows.length === 0) return el('p.note', ifEmpty);
  const cell = (content: Child, column: number) => {
    const element = el('td', content);
    element.dataset.heading = headings[column];
    return element;
  };
  return el(
    'table',
    el('thead', el('tr', ...headings.map((heading) => el('th', heading)))),
    el('tbody', ...rows.map((row) => el('tr', ...row.map(cell)))),
  );
}

function lineTitle({ line, state, driver, draining }: ShownLine): Node {
  const words = [state.replace('-', ' '), ...(draining ? ['draining'] : [])].join(', ');
  return el(
    'header',
    el('h3', line),
    driver && el('span.note', driver),
    el(`span.state.${state}`, words),
  );
}

function countdown({ remainingSeconds, seconds, inferred }: NonNullable<CallStatus['hold']>): Node {
  const left =
    remainingSeconds === null
      ? 'no limit'
      : remainingSeconds > 0
        ? `${formatWholeSeconds(remainingSeconds)} left`
        : 'time is up';
  return el(
    'p.countdown',
    el('strong', left),
    ` · held for ${formatWholeSeconds(seconds)}${inferred ? ', inferred' : ''}`,
  );
}

function callCard(line: ShownLine, call: CallStatus, { plotting }: PageState): Node {
  const { txSpeed, rxSpeed, measuredTxSpeed } = call;
  const facts = Object.entries({
    Caller: formatRemoteParty(call),
    User: call.user,
    Address: call.address,
    Time: formatWholeSeconds(call.seconds),
    'Bit/s down / up': txSpeed && rxSpeed ? `${txSpeed} / ${rxSpeed}` : undefined,
    'Data down / up': `${formatBytes(call.bytesDown)} / ${formatBytes(call.bytesUp)}`,
    ...(measuredTxSpeed && { 'Measured bit/s down': String(measuredTxSpeed) }),
  });
  return el(
    'article',
    lineTitle(line),
    call.hold && countdown(call.hold),
    el('dl', ...facts.map(([name, value]) => el('div', el('dt', name), el('dd', value ?? '–')))),
    line.plot && plot(line.plot, plotting),
  );
}

export function lines(state: PageState): Child[] {
  const { lines: all, role, linesLeftOut } = state;
  const counts = [...new Set(all.map((line) => line.state))]
    .sort()
    .map((name) => `${all.filter((line) => line.state === name).length} ${name}`);
  const withoutCall = all.filter(({ call }) => !call);
  const withCall = all.filter(({ call }) => call);
  if (withCall.length > MAX_UNSORTED_CALLS) {
    withCall.sort((a, b) => Number(!a.call?.hold) - Number(!b.call?.hold));
  }
  const lineCard = (line: ShownLine) =>
    el('article', lineTitle(line), line.problem && el('p', line.problem));
  return [
    el('h2', role === 'lns' ? 'Sessions ' : 'Lines ', el('small', counts.join(', ') || 'none')),
    el('div.cards', ...withoutCall.filter(({ problem }) => problem).map(lineCard)),
    el('div.cards', ...withCall.map((line) => line.call && callCard(line, line.call, state))),
    el('div.cards.compact', ...withoutCall.filter(({ problem }) => !problem).map(lineCard)),
    callerIdHint(withCall.map(({ call }) => call)),
    linesLeftOut > 0 && el('p.note', `"holdline status" has ${linesLeftOut} more.`),
  ];
}

const messageItem = (time: string, { line, message }: { line: string | null; message: string }) =>
  el('li', el('span.note', `${time} `), line && el('strong', `${line}: `), message);

const messageSection = (heading: string, items: Node[]): Child[] =>
  items.length > 0 ? [el('h2', heading), el('ul', ...items)] : [];

export function problems({ problems: all }: PageState): Child[] {
  const items = all
    .slice(0, MAX_LISTED_PROBLEMS)
    .map((problem) => messageItem(`since ${formatLocalTime(new Date(problem.since))}`, problem));
  const more = all.length - items.length;
  return [
    ...messageSection(`Problems (${all.length})`, items),
    more > 0 && el('p.note', `"holdline status" lists ${more} more.`),
  ];
}

export const warnings = (state: PageState): Child[] =>
  messageSection(
    'Recent warnings',
    state.warnings.map((warning) => messageItem(formatLocalTime(new Date(warning.time)), warning)),
  );

function tunnelRow(tunnel: TunnelStatus): Child[] {
  const { peer, state, hostName, rfc3573, sessions, problem, draining, idle, unresponsive } =
    tunnel;
  const words = [
    unresponsive ? 'not answering' : state,
    idle && 'idle',
    draining && 'draining',
    problem,
  ]
    .filter(Boolean)
    .join(', ');
  const holdSupport = state === 'up' && (rfc3573 ? 'yes' : 'no');
  return [
    peer,
    el(`span.state.${unresponsive ? 'maybe' : state}`, words),
    hostName,
    holdSupport,
    String(sessions),
  ];
}

export const tunnels = ({ role, tunnels: all }: PageState): Child[] => [
  el('h2', 'Tunnels'),
  table(
    [role === 'lns' ? 'LAC' : 'LNS', 'State', 'Host name', 'RFC 3573', 'Calls'],
    all.map(tunnelRow),
    'None.',
  ),
];

function callRow(call: PastCall): Child[] {
  const { speed, quality, end } = call.text;
  return [
    formatLocalTime(new Date(call.end)),
    call.line,
    formatRemoteParty(call),
    call.user,
    speed && formatWholeSeconds(call.onlineSeconds + call.heldSeconds),
    call.holdCount > 0 && `${call.holdCount}, for ${formatWholeSeconds(call.heldSeconds)}`,
    speed && el('span', speed, quality && el('span.note.quality', quality)),
    end,
  ];
}

export const calls = (state: PageState): Child[] => [
  el('h2', 'Recent calls'),
  table(
    ['Ended', 'Line', 'Caller', 'User', 'Time', 'Holds', 'Bit/s', 'Why'],
    state.calls.map(callRow),
    'None yet.',
  ),
  callerIdHint(state.calls),
];
