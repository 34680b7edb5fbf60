import { execFile } from 'node:child_process';

const TIMEOUT_MS = 20_000;

/**
 * Sends the readiness notification to systemd, if NOTIFY_SOCKET is set. Runs `systemd-notify`,
 * because Node has no Unix datagram sockets.
 */
export function notifyReady(onFailure: (message: string) => void): void {
  const env = { ...process.env };
  if (!env.NOTIFY_SOCKET) return;
  // Keep pppd and its scripts from inheriting the variable.
  delete process.env.NOTIFY_SOCKET;
  execFile('systemd-notify', ['--ready'], { env, timeout: TIMEOUT_MS }, (error) => {
    if (error) onFailure(error.message.trim());
  });
}
