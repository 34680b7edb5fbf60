import { Timer, type Clock } from '../core/clock.js';
import {
  buildLcp,
  buildOptions,
  Code,
  DEFAULT_MRU,
  headerLength,
  isLcp,
  LCP_HEADER_BYTES,
  NO_MAGIC,
  Option,
  parseLcp,
  parseOptions,
  protocolOffset,
  buildLcpReply,
} from './lcp.js';
import type { LcpOption, LcpPacket } from './lcp.js';
import type { PppLink, PppPeer } from './ppp-peer.js';

// The default Restart timer and Max-Configure of RFC 1661 section 4.6.
const RESTART_MS = 3000;
const MAX_CONFIGURE = 10;

const ACCEPTED_OPTIONS: readonly number[] = Object.values(Option);
const KNOWN_CODES: readonly number[] = Object.values(Code);

export interface LcpPeerOptions {
  clock: Clock;
  magic: Buffer;
  echoIntervalMs?: number | undefined;
  /** `payload` is the data after the magic number. */
  onEchoReply?: (payload: Buffer) => void;
}

/** A minimal PPP peer for testing: it opens LCP and answers Echo-Requests, but carries no IP. */
export class LcpPeer implements PppPeer {
  private requestedOptions: LcpOption[];
  private peerMru = DEFAULT_MRU;
  private id = 0;
  private requestId = -1;
  private requestCount = 0;
  private ackReceived = false;
  private ackSent = false;
  private readonly restartTimer: Timer;
  private readonly echoTimer: Timer;

  constructor(
    private readonly options: LcpPeerOptions,
    private readonly link: PppLink,
  ) {
    this.requestedOptions = [
      { type: Option.accm, value: Buffer.alloc(4) },
      { type: Option.magic, value: options.magic },
    ];
    this.restartTimer = new Timer(options.clock, () => this.sendConfigureRequest());
    this.echoTimer = new Timer(options.clock, () => {
      this.scheduleEcho();
      if (this.opened) this.echo();
    });
    // Send the first Configure-Request from a timer, so that the link's owner can store its
    // reference to this peer first.
    this.restartTimer.start(0);
    this.scheduleEcho();
  }

  get opened(): boolean {
    return this.ackReceived && this.ackSent;
  }

  echo(payload: Buffer = Buffer.alloc(0)): void {
    this.send(Code.echoRequest, this.nextId(), Buffer.concat([this.magic, payload]));
  }

  receive(frame: Buffer): boolean {
    const packet = parseLcp(frame);
    if (!packet) {
      if (this.opened && !isLcp(frame)) this.rejectProtocol(frame);
    } else if (KNOWN_CODES.includes(packet.code)) {
      this.handle(packet);
    } else {
      const start = headerLength(frame);
      const end = start + LCP_HEADER_BYTES + packet.data.length;
      this.sendReject(Code.codeReject, frame.subarray(start, end));
    }
    return true;
  }

  close(done?: () => void): void {
    this.restartTimer.stop();
    this.echoTimer.stop();
    done?.();
  }

  private get magic(): Buffer {
    const option = this.requestedOptions.find(({ type }) => type === Option.magic);
    return this.ackReceived && option ? option.value : NO_MAGIC;
  }

  private handle(packet: LcpPacket): void {
    const reply = buildLcpReply(packet, this.magic);
    if (reply) this.link.send(reply);
    switch (packet.code) {
      case Code.configureRequest:
        return this.onConfigureRequest(packet);
      case Code.configureAck:
      case Code.configureNak:
      case Code.configureReject:
        return this.onConfigureReply(packet);
      case Code.terminateRequest:
        return this.link.ended('the peer sent an LCP Terminate-Request');
      case Code.codeReject:
        return this.onCodeReject(packet);
      case Code.echoReply:
        return this.options.onEchoReply?.(packet.data.subarray(NO_MAGIC.length));
    }
  }

  private onConfigureRequest({ id, data }: LcpPacket): void {
    const offered = parseOptions(data);
    if (!offered) return;
    if (this.opened || !(this.ackReceived || this.restartTimer.running)) {
      this.requestCount = 0;
      this.sendConfigureRequest();
    }
    const unknown = offered.filter(({ type }) => !ACCEPTED_OPTIONS.includes(type));
    this.ackSent = unknown.length === 0;
    if (!this.ackSent) return this.send(Code.configureReject, id, buildOptions(unknown));
    const mru = offered.find(({ type, value }) => type === Option.mru && value.length === 2);
    this.peerMru = mru?.value.readUInt16BE() ?? DEFAULT_MRU;
    this.send(Code.configureAck, id, data);
  }

  /**
   * Handles a Code-Reject. LCP cannot work without codes 1 to 7, but it can work without echoes
   * (RFC 1661 section 5.6).
   */
  private onCodeReject({ data: [code = 0] }: LcpPacket): void {
    if (code === Code.echoRequest) this.echoTimer.stop();
    if (code >= Code.configureRequest && code <= Code.codeReject) {
      this.link.ended(`the peer rejected LCP code ${code}`);
    }
  }

  private onConfigureReply({ code, id, data }: LcpPacket): void {
    if (id !== this.requestId || this.ackReceived) return;
    if (code === Code.configureAck) {
      this.ackReceived = true;
      this.restartTimer.stop();
      return;
    }
    // Neither of our options is essential, so stop requesting any that the peer Naks or rejects.
    const refusedTypes = (parseOptions(data) ?? []).map(({ type }) => type);
    this.requestedOptions = this.requestedOptions.filter(
      ({ type }) => !refusedTypes.includes(type),
    );
    this.sendConfigureRequest();
  }

  /**
   * Sends a Configure-Request. After the last attempt, waits for the peer to send one, like pppd's
   * `passive` option.
   */
  private sendConfigureRequest(): void {
    if (this.requestCount++ >= MAX_CONFIGURE) return;
    this.ackReceived = false;
    this.requestId = this.nextId();
    this.restartTimer.start(RESTART_MS);
    this.send(Code.configureRequest, this.requestId, buildOptions(this.requestedOptions));
  }

  private rejectProtocol(frame: Buffer): void {
    const offset = protocolOffset(frame);
    const padding = Buffer.alloc(2 - (headerLength(frame) - offset));
    this.sendReject(Code.protocolReject, Buffer.concat([padding, frame.subarray(offset)]));
  }

  /**
   * Sends a Code-Reject or Protocol-Reject. The copy of the rejected packet is truncated to the
   * peer's MRU (RFC 1661 sections 5.6 and 5.7).
   */
  private sendReject(code: number, copy: Buffer): void {
    const maxBytes = Math.max(0, Math.min(this.peerMru, DEFAULT_MRU) - LCP_HEADER_BYTES);
    this.send(code, this.nextId(), copy.subarray(0, maxBytes));
  }

  private scheduleEcho(): void {
    if (this.options.echoIntervalMs) this.echoTimer.start(this.options.echoIntervalMs);
  }

  private nextId(): number {
    return (this.id = (this.id + 1) & 0xff);
  }

  private send(code: number, id: number, data: Buffer): void {
    this.link.send(buildLcp({ code, id, data }));
  }
}
