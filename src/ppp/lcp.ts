/** Parses and builds PPP headers and LCP packets (RFC 1661). */

export const LCP = 0xc021;
/** The size of the Code, Identifier and Length fields. */
export const LCP_HEADER_BYTES = 4;

/** The numbers of the other PPP protocols that the bridge reads. */
export const Protocol = {
  ipv4: 0x0021,
  vjCompressed: 0x002d,
  vjUncompressed: 0x002f,
  ipv6: 0x0057,
  ipcp: 0x8021,
  ccp: 0x80fd,
  pap: 0xc023,
  chap: 0xc223,
} as const;

export const Code = {
  configureRequest: 1,
  configureAck: 2,
  configureNak: 3,
  configureReject: 4,
  terminateRequest: 5,
  terminateAck: 6,
  codeReject: 7,
  protocolReject: 8,
  echoRequest: 9,
  echoReply: 10,
  discardRequest: 11,
} as const;

export const Option = { mru: 1, accm: 2, authentication: 3, magic: 5, pfc: 7, acfc: 8 } as const;

export const DEFAULT_MRU = 1500;

export const ADDRESS_AND_CONTROL = Buffer.from([0xff, 0x03]);

export interface LcpPacket {
  code: number;
  id: number;
  data: Buffer;
}

export interface LcpOption {
  type: number;
  value: Buffer;
}

export const hasAddress = (frame: Buffer): boolean => frame[0] === 0xff && frame[1] === 0x03;

/** Returns the offset of the Protocol field. */
export const protocolOffset = (frame: Buffer): number => (hasAddress(frame) ? 2 : 0);

/**
 * Returns the offset of the Information field. A Protocol field with an odd first byte is
 * compressed.
 */
export function headerLength(frame: Buffer): number {
  const offset = protocolOffset(frame);
  return offset + ((frame[offset] ?? 0) & 1 ? 1 : 2);
}

export function protocolOf(frame: Buffer): number {
  const offset = protocolOffset(frame);
  const first = frame[offset] ?? 0;
  return first & 1 ? first : (first << 8) | (frame[offset + 1] ?? 0);
}

/** A Network Control Protocol (NCP) has the number of its data protocol, plus this bit. */
export const NCP_BIT = 0x8000;

/** Protocols below 0x8000 carry data. The others are control protocols (RFC 1661 section 2). */
export const isData = (frame: Buffer): boolean => protocolOf(frame) < NCP_BIT;

export const isLcp = (frame: Buffer): boolean => protocolOf(frame) === LCP;

/** Returns the frame's LCP code, or undefined if the frame is not LCP. */
export const lcpCodeOf = (frame: Buffer): number | undefined =>
  isLcp(frame) ? (frame[headerLength(frame)] ?? 0) : undefined;

export const isTermination = (code: number | undefined): boolean =>
  code === Code.terminateRequest || code === Code.terminateAck;

export const isEchoRequest = (frame: Buffer): boolean => parseLcp(frame)?.code === Code.echoRequest;

export const isEcho = (frame: Buffer): boolean =>
  lcpCodeOf(frame) === Code.echoRequest || lcpCodeOf(frame) === Code.echoReply;

/**
 * Returns whether the frame has an LCP code from 1 to 7. These are always sent as if no options had
 * been negotiated (RFC 1661 section 5).
 */
export const isNegotiation = (frame: Buffer): boolean =>
  (lcpCodeOf(frame) ?? Infinity) <= Code.codeReject;

/** Returns undefined if the frame is not LCP, or if the packet's length is wrong. */
export const parseLcp = (frame: Buffer): LcpPacket | undefined =>
  isLcp(frame) ? parseControl(frame) : undefined;

/** Parses a packet of any control protocol. They all use LCP's packet format. */
export function parseControl(frame: Buffer): LcpPacket | undefined {
  const packet = frame.subarray(headerLength(frame));
  const length = packet.length < 4 ? 0 : packet.readUInt16BE(2);
  if (length < 4 || length > packet.length) return undefined;
  return { code: packet.readUInt8(0), id: packet.readUInt8(1), data: packet.subarray(4, length) };
}

export const buildLcp = (packet: LcpPacket): Buffer => buildControl(LCP, packet);

export function buildControl(protocol: number, { code, id, data }: LcpPacket): Buffer {
  const header = Buffer.from([...ADDRESS_AND_CONTROL, 0, 0, code, id, 0, 0]);
  header.writeUInt16BE(protocol, 2);
  header.writeUInt16BE(4 + data.length, 6);
  return Buffer.concat([header, data]);
}

/** Returns undefined if an option's length is wrong. */
export function parseOptions(data: Buffer): LcpOption[] | undefined {
  const options: LcpOption[] = [];
  for (let offset = 0; offset < data.length;) {
    const length = data[offset + 1] ?? 0;
    if (length < 2 || offset + length > data.length) return undefined;
    options.push({
      type: data.readUInt8(offset),
      value: data.subarray(offset + 2, offset + length),
    });
    offset += length;
  }
  return options;
}

export const buildOptions = (options: LcpOption[]): Buffer =>
  Buffer.from(options.flatMap(({ type, value }) => [type, value.length + 2, ...value]));

/** The magic number to send when none was negotiated: zero (RFC 1661 section 5.8). */
export const NO_MAGIC: Buffer = Buffer.alloc(4);

/**
 * Builds the reply to an Echo-Request or Terminate-Request, and returns undefined for any other
 * packet. `magic` is the magic number of the end that replies.
 */
export function buildLcpReply({ code, id, data }: LcpPacket, magic: Buffer): Buffer | undefined {
  if (code === Code.terminateRequest) {
    return buildLcp({ code: Code.terminateAck, id, data: Buffer.alloc(0) });
  }
  if (code === Code.echoRequest && data.length >= 4) {
    return buildLcp({ code: Code.echoReply, id, data: Buffer.concat([magic, data.subarray(4)]) });
  }
  return undefined;
}
