/**
 * The process that `helper.ts` starts. After an upgrade, a bridge of the release before starts it
 * too. So its path stays, and so does the meaning of each message.
 */
import { messageOf } from '../../core/errors.js';
import { openControls, type Controls, type PortOptions } from './controls.js';
import { isLocked } from './hidden-lock.js';

export interface Request {
  port: number;
  call: 'open' | 'isLocked' | keyof Controls;
  argument?: unknown;
}

export interface Answer {
  port: number;
  value?: unknown;
  error?: string;
}

/** For the parent's descriptors to close, and then for ours. */
const STEP_MS = 100;

const ports = new Map<number, Controls>();

async function perform({ port, call, argument }: Request): Promise<unknown> {
  if (call === 'isLocked') return isLocked((argument as PortOptions).path);
  if (call === 'open') {
    return void ports.set(port, await openControls(argument as PortOptions, false));
  }
  const controls = ports.get(port);
  if (call === 'close') ports.delete(port);
  return controls?.[call](argument as never);
}

const send = (message: Answer | 'ready') => process.send?.(message, () => undefined);

process.title = 'holdline-ports';
process.on('message', (request: Request) => {
  perform(request).then(
    (value) => send({ port: request.port, value }),
    (error: unknown) => send({ port: request.port, error: messageOf(error) }),
  );
});

// systemd signals every process of a service, and the hang-ups that follow need this one.
for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => undefined);

// A signal cuts short a close that is waiting. Nothing can cut short the closes of an exit.
process.on('disconnect', () =>
  setTimeout(() => {
    for (const controls of ports.values()) controls.close().catch(() => undefined);
    setTimeout(() => process.kill(process.pid, 'SIGKILL'), STEP_MS);
  }, STEP_MS),
);
send('ready');
