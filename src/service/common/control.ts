/** The control socket's protocol. Each request and each response is one line of JSON. */
import { Failure } from '../../core/errors.js';
import type { ReloadReport } from '../../core/events.js';
import type { ServiceStatus } from '../../core/status.js';
import { parseChoice } from '../../core/values.js';
import type { Service } from './service.js';

// prettier-ignore
const COMMANDS = [
  'status', 'health', 'events', 'reload', 'drain', 'undrain', 'answer', 'hold', 'resume', 'hangup',
  'call-log',
] as const;

export interface ControlRequest {
  command: (typeof COMMANDS)[number];
  line?: string | undefined;
  timeout?: string | undefined;
  trace?: boolean | undefined;
}

export type ControlResponse =
  | { status: ServiceStatus }
  /** The reason that a call would not be answered, or null if the service is healthy. */
  | { problem: string | null }
  | { callLog: string | null }
  | { reloaded: ReloadReport }
  /** `line` is the line's name, when a single line was drained or undrained. */
  | { done: string; line?: string }
  /** The event stream follows this response. */
  | { following: { trace: boolean } }
  | { error: string };

function parseRequest(text: string): ControlRequest {
  let fields: Record<string, unknown>;
  try {
    fields = { ...(JSON.parse(text) as object) };
  } catch {
    throw new Failure('that is not JSON; send a line like {"command":"status"}');
  }
  const field = (name: string) => {
    const content = fields[name] ?? undefined;
    if (content === undefined || typeof content === 'string') return content;
    throw new Failure(`"${name}" must be text`);
  };
  return {
    command: parseChoice(field('command') ?? '', COMMANDS),
    line: field('line'),
    timeout: field('timeout'),
    trace: fields.trace === true,
  };
}

function perform(service: Service, request: ControlRequest): ControlResponse {
  const { command, line, timeout, trace = false } = request;
  switch (command) {
    case 'status':
      return { status: service.status() };
    case 'health':
      return { problem: service.healthProblem() ?? null };
    case 'call-log':
      return { callLog: service.callLog ?? null };
    case 'events':
      return { following: { trace } };
    case 'reload':
      return { reloaded: service.reload() };
    case 'drain':
    case 'undrain': {
      const done = command === 'drain' ? 'taking no new calls' : 'taking calls again';
      const name = service.setDraining(command === 'drain', line);
      if (name !== undefined) return { done: `${name}: ${done}`, line: name };
      return { done: `${service.status().role === 'lns' ? 'the LNS' : 'all lines'}: ${done}` };
    }
    default:
      return { done: service.actOnCall(command, line ?? '', timeout) };
  }
}

export function handleControlRequest(service: Service, text: string): ControlResponse {
  try {
    return perform(service, parseRequest(text));
  } catch (error) {
    if (error instanceof Failure) return { error: error.message };
    throw error;
  }
}
