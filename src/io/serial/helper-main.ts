/**
 * The entry point of the helper process (see `helper.ts`). After an upgrade, a bridge of the
 * previous release that is still running starts this file too. So neither its path nor the meaning
 * of any message may change.
 */
import { messageOf } from '../../core/errors.js';
import { openControls, type Controls, type PortOptions } from './controls.js';
import { isLocked } from './hidden-lock.js';

export interface HelperRequest {
  port: number;
  call: 'open' | 'isLocked' | keyof Controls;
  argument?: unknown;
}

export interface HelperResponse {
  port: number;
  value?: unknown;
  error?: string;
}

/** The time allowed for the parent's descriptors to close, and then again for this process's. */
const SHUTDOWN_STEP_MS = 100;

const ports = new Map<number, Controls>();

async function perform({ port, call, argument }: HelperRequest): Promise<unknown> {
  if (call === 'isLocked') return isLocked((argument as PortOptions).path);
  if (call === 'open') {
    return void ports.set(port, await openControls(argument as PortOptions, false));
  }
  const controls = ports.get(port);
  if (call === 'close') ports.delete(port);
  return controls?.[call](argument as never);
}

const send = (message: HelperResponse | 'ready') => process.send?.(message, () => undefined);

process.title = 'holdline-ports';
process.on('message', (request: HelperRequest) => {
  perform(request).then(
    (value) => send({ port: request.port, value }),
    (error: unknown) => send({ port: request.port, error: messageOf(error) }),
  );
});

// Ignore stop signals. systemd sends them to every process of a service, and the bridge still needs
// this process to hang up its modems.
for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => undefined);

// When the parent exits, close the ports and then send SIGKILL to this process. A signal interrupts
// a blocked close, but nothing can interrupt the closes that happen during an exit.
process.on('disconnect', () =>
  setTimeout(() => {
    for (const controls of ports.values()) controls.close().catch(() => undefined);
    setTimeout(() => process.kill(process.pid, 'SIGKILL'), SHUTDOWN_STEP_MS);
  }, SHUTDOWN_STEP_MS),
);
send('ready');
