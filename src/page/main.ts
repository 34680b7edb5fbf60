/** The status page's entry point in the browser. Polls state.json and renders it. */
import type { PageState } from '../observe/overview.js';
import { patchChildren, type Child } from './dom.js';
import {
  banner,
  calls,
  HEADLINES,
  lines,
  problems,
  tunnels,
  warnings,
  formatLocalTime,
} from './view.js';

const POLL_MS = 1000;
const TIMEOUT_MS = 8000;
/** Limits the polling bandwidth: a large state, with hundreds of calls, is fetched less often. */
const MAX_BYTES_PER_MS = 100;

/**
 * Relative to the page, so that it works under a reverse proxy's path. Omits any credentials that
 * were typed in the page's URL.
 */
const STATE_URL = new URL('state.json', location.origin + location.pathname);

let lastRender: { version: string; at: Date } | undefined;

function fillSections(parts: Record<string, Child[]>): void {
  for (const [id, children] of Object.entries(parts)) {
    const part = document.getElementById(id);
    if (part) patchChildren(part, children);
  }
}

function showVerdict(kind: keyof typeof HEADLINES, why: string): void {
  fillSections({ verdict: banner(kind, why) });
  document.title = `${HEADLINES[kind]} · holdline`;
  document.body.classList.toggle('lost', kind === 'lost');
}

function render(state: PageState & { version: string; machine: string }): void {
  const { version, machine, verdict } = state;
  if (lastRender && lastRender.version !== version) return location.reload();
  const isFirst = !lastRender;
  lastRender = { version, at: new Date() };
  showVerdict(verdict.answer, verdict.why);
  fillSections({
    machine: [`${version} on ${machine}`],
    problems: problems(state),
    lines: lines(state),
    tunnels: tunnels(state),
    warnings: warnings(state),
    calls: calls(state),
  });
  // The browser has already looked for the link's target, when the sections were still empty.
  if (isFirst) document.getElementById(location.hash.slice(1))?.scrollIntoView();
}

/** Fetches and renders the state. Returns the length of the response, or 0 on failure. */
async function refresh(): Promise<number> {
  let hint = 'Check that holdline is running. This page keeps trying.';
  try {
    const response = await fetch(STATE_URL, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    if (response.status === 401) hint = 'holdline requires a different token. Reload this page.';
    const text = await response.text();
    render(JSON.parse(text) as Parameters<typeof render>[0]);
    return text.length;
  } catch {
    showVerdict(
      'lost',
      lastRender ? `${hint} What is below is from ${formatLocalTime(lastRender.at)}.` : hint,
    );
    return 0;
  }
}

// A tab in the background polls too, because its title shows the verdict.
for (;;) {
  const bytes = await refresh();
  await new Promise((resolve) => setTimeout(resolve, Math.max(POLL_MS, bytes / MAX_BYTES_PER_MS)));
}
