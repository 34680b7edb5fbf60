/** How a command talks to a running bridge or LNS. */
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { Option, type Command } from 'commander';
import { Failure } from '../core/errors.js';
import type { ServiceStatus } from '../core/status.js';
import { askControl, type Target } from '../io/control-socket.js';
import { isUrl } from '../io/device-url.js';
import type { ControlAnswer, ControlRequest } from '../service/common/control.js';
import { complain } from './foreground.js';

const NO_BRIDGE =
  'no bridge is running, so this acts on the LNS; say which you mean with --lns or --bridge';

export const LINE_HELP = "the line's name, its device, or the last part of that";

/** The bridge may be in another folder. */
export const lineArgument = (name: string): string =>
  name.includes('/') && !isUrl(name) && existsSync(name) ? resolve(name) : name;

export const controlCommand = (program: Command, name: string, example: string): Command =>
  program
    .command(name)
    .option('--control <PATH>', 'the control socket (default: in the runtime folder)')
    .addOption(new Option('--bridge', 'talk to the bridge, and never to an LNS').conflicts('lns'))
    .addHelpText('after', `\nExample:\n  ${`holdline ${name} ${example}`.trim()}`);

/** For a command that an LNS takes as well. */
export const sharedCommand = (program: Command, name: string, example: string): Command =>
  controlCommand(program, name, example).option(
    '--lns',
    'talk to "holdline lns", when a bridge runs on this machine too',
  );

type KeysOf<Union> = Union extends unknown ? keyof Union : never;
type AnswerWith<Key extends string> = Extract<ControlAnswer, Record<Key, unknown>>;

/** The answer to a request, which must be of the kind that has `key`. */
export function readAnswer<Key extends KeysOf<ControlAnswer>>(
  text: string,
  key: Key,
  Refusal = Failure,
): AnswerWith<Key> {
  let answer: object = {};
  try {
    answer = { ...(JSON.parse(text) as object) };
  } catch {
    // It has neither key, then.
  }
  if ('error' in answer) throw new Refusal(String(answer.error));
  if (!(key in answer)) throw new Failure('that socket is not a holdline; check --control');
  return answer as AnswerWith<Key>;
}

export async function askText(target: Target, request: ControlRequest): Promise<string> {
  for await (const line of askControl(target, JSON.stringify(request))) return line;
  return '';
}

export async function askStatus(target: Target): Promise<ServiceStatus> {
  return readAnswer(await askText(target, { command: 'status' }), 'status').status;
}

/**
 * Finds whom a command reaches, and gives a target that stays with that one. A command that
 * `acts` says so when that is the LNS for want of a bridge.
 */
export async function aim({ control, lns, bridge }: Target, { acts = true } = {}): Promise<Target> {
  const isLns = lns ?? (await askStatus({ control, bridge })).role === 'lns';
  if (isLns && bridge) throw new Failure('that is an LNS, and not a bridge; check --control');
  if (isLns && acts && !lns && control === undefined) complain(NO_BRIDGE);
  return { control, lns: isLns, bridge: !isLns };
}
