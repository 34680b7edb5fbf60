import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ROOT } from './files.js';
import { Program, until } from './program.js';

export const RECIPE = readFileSync(join(ROOT, 'docs/examples/ser2net.yaml'), 'utf8');
const ACCEPTERS = { rfc2217: 'telnet(rfc2217),tcp', telnet: 'telnet,tcp', tcp: 'tcp' };

async function listening(server, port) {
  const row = `:${port.toString(16).toUpperCase().padStart(4, '0')} 00000000:0000 0A`;
  await until(
    () => readFileSync(`/proc/${server.child.pid}/net/tcp`, 'latin1').includes(row),
    () => `the server to listen: ${server.stdout}${server.stderr}`,
  );
  return server;
}

/** Starts Debian's ser2net with the manual's recipe, and resolves once it listens. */
export async function startSer2net({ scheme, host = '127.0.0.1', port, device, launcher = [] }) {
  const folder = mkdtempSync(join(tmpdir(), 'holdline-ser2net-'));
  const file = join(folder, 'ser2net.yaml');
  const accepter = `accepter: ${ACCEPTERS[scheme]},${host},${port}`;
  writeFileSync(file, RECIPE.replace(/accepter: .*/, accepter).replace('/dev/ttyUSB0', device));
  const [program, ...args] = [...launcher, '/usr/sbin/ser2net', '-n', '-c', file];
  return listening(new Program(program, args), port).finally(() =>
    rmSync(folder, { recursive: true }),
  );
}

/** Starts sredird, with socat in place of inetd. */
export function startSredird({ port, device }) {
  const serve = `EXEC:/usr/sbin/sredird 5 ${device} /run/lock/LCK..sredird,nofork`;
  return listening(
    new Program('socat', [`TCP-LISTEN:${port},bind=127.0.0.1,reuseaddr,fork`, serve]),
    port,
  );
}
