/** What the protocol code needs from a network. */

export interface Address {
  host: string;
  port: number;
}

export const formatAddress = ({ host, port }: Address): string =>
  host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;

export const sameAddress = (a: Address, b: Address): boolean =>
  a.port === b.port && a.host === b.host;

export interface Network {
  send(packet: Buffer, to: Address): void;
  onPacket(receive: (packet: Buffer, from: Address) => void): void;
  /** Gives the IP addresses of `host` that this network can send to. */
  resolve(host: string, done: (addresses: string[] | Error) => void): void;
}
