/** The interface through which the protocol code uses the network. */

export interface Address {
  host: string;
  port: number;
}

export const formatAddress = ({ host, port }: Address): string =>
  host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;

export const sameAddress = (a: Address, b: Address): boolean =>
  a.port === b.port && a.host === b.host;

/** `localHost` is the packet's destination address, if the network can determine it. */
export type Receiver = (packet: Buffer, from: Address, localHost?: string) => void;

export interface Network {
  /** `localHost` is the source address. If it is omitted, the network chooses one. */
  send(packet: Buffer, to: Address, localHost?: string): void;
  onPacket(receive: Receiver): void;
  /** Resolves `host` to those of its IP addresses that this network can send to. */
  resolve(host: string, done: (addresses: string[] | Error) => void): void;
}
