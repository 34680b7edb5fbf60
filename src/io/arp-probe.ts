import { createSocket } from 'node:dgram';

const DISCARD_PORT = 9;

/**
 * Makes the kernel send ARP requests for addresses on a local network, by sending each an empty
 * datagram. That needs no raw socket, and a host answers ARP even if it has a firewall. The answers
 * appear in /proc/net/arp.
 */
export function probeAddresses(addresses: readonly string[]): void {
  const socket = createSocket('udp4').on('error', () => undefined);
  let unsent = addresses.length;
  for (const address of addresses) {
    socket.send('', DISCARD_PORT, address, () => --unsent === 0 && socket.close());
  }
}
