/**
 * The option negotiation automaton of RFC 1661 section 4, which LCP and IPCP share.
 *
 * Its owner creates it when the lower layer is up, and stops it when that layer goes down. Nothing
 * closes it administratively. So the states Initial, Starting, Closed and Closing never occur. After
 * the last Configure-Request it waits for the peer, which is the RFC's passive option.
 */
import { Timer, type Clock } from '../core/clock.js';
import { buildOptions, Code, LCP_HEADER_BYTES, parseOptions } from './lcp.js';
import type { LcpOption, LcpPacket } from './lcp.js';

// The defaults of section 4.6.
export const RESTART_MS = 3000;
const MAX_CONFIGURE = 10;
const MAX_TERMINATE = 2;
const MAX_FAILURE = 5;

const STATES = ['stopped', 'stopping', 'req-sent', 'ack-rcvd', 'ack-sent', 'opened'] as const;
/** The RFC's number of each of those states. */
const STATE_NUMBERS = '356789';

/** Section 4.1, in its notation: the actions, and the number of the next state. */
// prettier-ignore
const TRANSITIONS = {
  //        3 Stopped        5 Stopping  6 Req-Sent   7 Ack-Rcvd   8 Ack-Sent   9 Opened
  'TO+':  ['3',             'str/5',    'scr/6',     'scr/6',     'scr/8',     '9'],
  'TO-':  ['3',             'tlf/3',    '3',         '3',         '3',         '9'],
  'RCR+': ['irc,scr,sca/8', '5',        'sca/8',     'sca,tlu/9', 'sca/8',     'tld,scr,sca/8'],
  'RCR-': ['irc,scr,scn/6', '5',        'scn/6',     'scn/7',     'scn/6',     'tld,scr,scn/6'],
  'RCA':  ['sta/3',         '5',        'irc/7',     'scr/6',     'irc,tlu/9', 'tld,scr/6'],
  'RCN':  ['sta/3',         '5',        'irc,scr/6', 'scr/6',     'irc,scr/8', 'tld,scr/6'],
  'RTR':  ['sta/3',         'sta/5',    'sta/6',     'sta/6',     'sta/6',     'tld,zrc,sta/5'],
  'RTA':  ['3',             'tlf/3',    '6',         '6',         '8',         'tld,scr/6'],
  'RUC':  ['scj/3',         'scj/5',    'scj/6',     'scj/7',     'scj/8',     'scj/9'],
  'RXJ+': ['3',             '5',        '6',         '6',         '8',         '9'],
  'RXJ-': ['tlf/3',         'tlf/3',    'tlf/3',     'tlf/3',     'tlf/3',     'tld,irc,str/5'],
} as const;

type State = (typeof STATES)[number];
type Event = keyof typeof TRANSITIONS;

/** The answer to one of the peer's options. A Buffer is the value to suggest in a Configure-Nak. */
export type Verdict = 'ack' | 'reject' | Buffer;

/** The part of a control protocol that knows its options. */
export interface Negotiator {
  readonly name: 'LCP' | 'IPCP';
  /** The options of the next Configure-Request. */
  readonly requested: LcpOption[];
  review(option: LcpOption): Verdict;
  /** The peer's Configure-Request was acknowledged. */
  onAccepted(options: LcpOption[]): void;
  onNak(option: LcpOption): void;
  onReject(option: LcpOption): void;
}

export interface AutomatonOwner {
  send(packet: LcpPacket): void;
  /** The longest packet that the peer takes. */
  peerMru(): number;
  onUp?(): void;
  onDown?(): void;
  /** The link is about to end. `onFinished` follows within two restart times. */
  onStopping?(reason: string): void;
  onFinished?(reason: string): void;
}

const EMPTY = Buffer.alloc(0);

export class Automaton {
  state: State = 'req-sent';
  private restartCount = MAX_CONFIGURE;
  private naksSent = 0;
  private id = 0;
  private request: LcpPacket | undefined;
  private endReason = '';
  private readonly rejectedCodes = new Set<number>();
  private readonly restartTimer: Timer;

  constructor(
    clock: Clock,
    private readonly negotiator: Negotiator,
    private readonly owner: AutomatonOwner,
    private readonly restartMs = RESTART_MS,
  ) {
    this.restartTimer = new Timer(clock, () => this.handle(this.restartCount > 0 ? 'TO+' : 'TO-'));
  }

  /** Sends the first Configure-Request, at once or after the caller of this method has returned. */
  start(when: 'now' | 'soon'): void {
    if (when === 'now') this.sendConfigureRequest();
    else this.restartTimer.start(0);
  }

  stop(): void {
    this.restartTimer.stop();
  }

  /** Handles codes 1 to 7. Any other code is unknown here, and gets a Code-Reject. */
  receive(packet: LcpPacket): void {
    switch (packet.code) {
      case Code.configureRequest:
        return this.onConfigureRequest(packet);
      case Code.configureAck:
      case Code.configureNak:
      case Code.configureReject:
        return this.onConfigureReply(packet);
      case Code.terminateRequest:
        if (this.state === 'opened') {
          this.endReason = `the peer sent an ${this.negotiator.name} Terminate-Request`;
        }
        return this.handle('RTR', packet);
      case Code.terminateAck:
        return this.handle('RTA');
      case Code.codeReject:
        return this.onCodeReject(packet.data[0] ?? 0);
      default:
        return this.handle('RUC', packet);
    }
  }

  /** The peer has rejected something without which this protocol cannot work. */
  onFatalReject(reason: string): void {
    this.endReason = reason;
    this.handle('RXJ-');
  }

  /** Sends a packet, unless the peer has rejected its code (section 4.3, RXJ+). */
  send(code: number, data: Buffer, id = this.nextId()): void {
    if (!this.rejectedCodes.has(code)) this.owner.send({ code, id, data });
  }

  /** Sends a Code-Reject or Protocol-Reject, with as much of `copy` as fits the peer's MRU. */
  sendReject(code: number, copy: Buffer): void {
    this.send(code, copy.subarray(0, Math.max(0, this.owner.peerMru() - LCP_HEADER_BYTES)));
  }

  private onConfigureRequest({ id, data }: LcpPacket): void {
    const options = parseOptions(data);
    if (!options) return;
    const naks: LcpOption[] = [];
    const rejects: LcpOption[] = [];
    for (const option of options) {
      const verdict = this.negotiator.review(option);
      if (verdict === 'ack') continue;
      if (verdict === 'reject' || this.naksSent >= MAX_FAILURE) rejects.push(option);
      else naks.push({ type: option.type, value: verdict });
    }
    if (rejects.length > 0) {
      this.handle('RCR-', { code: Code.configureReject, id, data: buildOptions(rejects) });
    } else if (naks.length > 0) {
      this.naksSent++;
      this.handle('RCR-', { code: Code.configureNak, id, data: buildOptions(naks) });
    } else if (this.state !== 'stopping') {
      this.naksSent = 0;
      this.negotiator.onAccepted(options);
      this.handle('RCR+', { code: Code.configureAck, id, data });
    }
  }

  /** A reply that does not match our last request is silently discarded (sections 5.2 to 5.4). */
  private onConfigureReply(packet: LcpPacket): void {
    const { request, negotiator } = this;
    const options = parseOptions(packet.data);
    if (packet.id !== request?.id || !options) return;
    if (packet.code === Code.configureAck) {
      if (packet.data.equals(request.data)) this.handle('RCA', packet);
      return;
    }
    if (packet.code === Code.configureNak) {
      for (const option of options) negotiator.onNak(option);
    } else {
      const asked = parseOptions(request.data) ?? [];
      const wasAsked = ({ type, value }: LcpOption) =>
        asked.some((option) => option.type === type && option.value.equals(value));
      if (!options.every(wasAsked)) return;
      for (const option of options) negotiator.onReject(option);
    }
    this.handle('RCN', packet);
  }

  private onCodeReject(code: number): void {
    if (code >= Code.configureRequest && code <= Code.codeReject) {
      return this.onFatalReject(`the peer rejected ${this.negotiator.name} code ${code}`);
    }
    this.rejectedCodes.add(code);
    this.handle('RXJ+');
  }

  /** `packet` is the packet that was received, or for a Configure-Request the reply to it. */
  private handle(event: Event, packet: LcpPacket = { code: 0, id: 0, data: EMPTY }): void {
    const previous = this.state;
    const words = TRANSITIONS[event][STATES.indexOf(previous)]?.split(/[,/]/) ?? [];
    this.state = STATES[STATE_NUMBERS.indexOf(words.pop() ?? '')] ?? previous;
    if (this.state === 'stopped' || this.state === 'opened') this.restartTimer.stop();
    for (const action of words) this.perform(action, packet);
    if (this.state === 'stopping' && previous !== 'stopping') {
      this.owner.onStopping?.(this.endReason);
    }
  }

  /** The actions of section 4.4. */
  private perform(action: string, packet: LcpPacket): void {
    switch (action) {
      case 'tlu':
        this.restartCount = MAX_CONFIGURE;
        return this.owner.onUp?.();
      case 'tld':
        return this.owner.onDown?.();
      case 'tlf':
        return this.owner.onFinished?.(this.endReason);
      case 'irc':
        this.restartCount = this.state === 'stopping' ? MAX_TERMINATE : MAX_CONFIGURE;
        return;
      case 'zrc':
        this.restartCount = 0;
        return this.restartTimer.start(this.restartMs);
      case 'scr':
        return this.sendConfigureRequest();
      case 'sca':
      case 'scn':
        return this.owner.send(packet);
      case 'str':
        return this.sendRequest({ code: Code.terminateRequest, id: this.nextId(), data: EMPTY });
      case 'sta':
        return this.send(Code.terminateAck, EMPTY, packet.id);
      case 'scj': {
        const header = Buffer.from([packet.code, packet.id, 0, 0]);
        header.writeUInt16BE(LCP_HEADER_BYTES + packet.data.length, 2);
        return this.sendReject(Code.codeReject, Buffer.concat([header, packet.data]));
      }
    }
  }

  private sendConfigureRequest(): void {
    const data = buildOptions(this.negotiator.requested);
    this.request = { code: Code.configureRequest, id: this.nextId(), data };
    this.sendRequest(this.request);
  }

  private sendRequest(packet: LcpPacket): void {
    this.restartCount--;
    this.restartTimer.start(this.restartMs);
    this.owner.send(packet);
  }

  private nextId(): number {
    return (this.id = (this.id + 1) & 0xff);
  }
}
