import { execFile } from 'node:child_process';

const TIMEOUT_MS = 20_000;

/**
 * Tells systemd that the service is ready, if it waits to hear that. Node has no datagram sockets
 * of the Unix kind, so systemd's own program does it.
 */
export function notifyReady(onFailure: (problem: string) => void): void {
  const env = { ...process.env };
  if (!env.NOTIFY_SOCKET) return;
  // It is not for pppd and its scripts.
  delete process.env.NOTIFY_SOCKET;
  execFile('systemd-notify', ['--ready'], { env, timeout: TIMEOUT_MS }, (error) => {
    if (error) onFailure(error.message.trim());
  });
}
