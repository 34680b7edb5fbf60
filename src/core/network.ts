/** What the protocol code needs from a network. */

export interface Address {
  host: string;
  port: number;
}

export const formatAddress = ({ host, port }: Address): string =>
  host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;

export const sameAddress = (a: Address, b: Address): boolean =>
  a.port === b.port && a.host === b.host;

/** `localHost` is the address that the packet came to, where the network can tell. */
export type Receiver = (packet: Buffer, from: Address, localHost?: string) => void;

export interface Network {
  /** `localHost` is the address to send from. Without it the network chooses. */
  send(packet: Buffer, to: Address, localHost?: string): void;
  onPacket(receive: Receiver): void;
  /** Gives the IP addresses of `host` that this network can send to. */
  resolve(host: string, done: (addresses: string[] | Error) => void): void;
}
