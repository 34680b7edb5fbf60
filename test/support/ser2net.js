import { readFileSync } from 'node:fs';
import { Program, until } from './program.js';

const ACCEPTERS = { rfc2217: 'telnet(rfc2217),tcp', tcp: 'tcp' };

/** Starts Debian's ser2net as docs/ports.md sets it up, and resolves once it listens. */
export async function startSer2net({ scheme, host = '127.0.0.1', port, device }) {
  const lines = [
    'connection: &modem',
    `  accepter: ${ACCEPTERS[scheme]},${host},${port}`,
    `  connector: serialdev,${device},115200n81,local`,
  ];
  const server = new Program('/usr/sbin/ser2net', ['-n', '-Y', lines.join('#')]);
  const row = `:${port.toString(16).toUpperCase().padStart(4, '0')} 00000000:0000 0A`;
  await until(
    () => readFileSync('/proc/net/tcp', 'latin1').includes(row),
    () => `ser2net to listen: ${server.stdout}${server.stderr}`,
  );
  return server;
}
