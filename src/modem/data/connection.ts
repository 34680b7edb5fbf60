import type { CallAccount } from '../../core/call-account.js';
import { emit, warn, type Context } from '../../core/context.js';
import type { CallEnd } from '../../core/events.js';
import { isLcp } from '../../ppp/lcp.js';
import { LcpWatcher } from '../../ppp/lcp-watcher.js';
import { fitsOnLine } from '../../ppp/ppp-peer.js';
import type { ModemMode } from '../command/hang-up.js';
import { Presence, type PresenceOptions } from '../hold/presence.js';
import { Downlink, type DownlinkOptions } from '../queue/downlink.js';
import type { Result } from '../results.js';
import { DataReader, endsCall } from './data-reader.js';
import { Preamble } from './preamble.js';

const NO_PPP =
  'the caller has sent no PPP; if it waits for a login: prompt, turn off its login script or ' +
  'terminal window, so that it starts PPP at once and logs in by PAP or CHAP';

/** Whoever takes a line's call. */
export interface CallHandler {
  connected(connection: Connection): void;
  fromCaller(frame: Buffer): void;
  /** The caller has gone or come back, or its absence is now a hold. */
  holdChanged(): void;
  silenceIsFatal?(): boolean;
  /** Called once, also when the modems never connected. */
  ended(end: CallEnd): void;
}

export interface ConnectionOptions extends PresenceOptions, Omit<DownlinkOptions, 'findsHolds'> {
  handler: CallHandler;
  /** The modem's handshake goes on after CONNECT, until it prints `PROTOCOL:`. */
  awaitsProtocol: boolean;
  /** The modem is thought to be in `mode`. `cause` is the text that ended the call, if text did. */
  onEnd(end: CallEnd, mode: ModemMode, cause?: Result): void;
}

/** A call between CONNECT and its end: frames in both directions, and the modem's text. */
export class Connection {
  readonly account: CallAccount;
  /** What each end has asked for in LCP. */
  readonly caller = new LcpWatcher();
  readonly lns = new LcpWatcher();
  readonly presence: Presence;
  private readonly reader: DataReader;
  private readonly downlink: Downlink;
  private preamble: Preamble | undefined;
  private closed = false;

  constructor(
    private readonly context: Context,
    private readonly options: ConnectionOptions,
  ) {
    const { clock } = context;
    const { port, line, handler, infer } = options;
    this.account = options.account;
    this.reader = new DataReader(clock, {
      frame: (frame) => this.receiveFrame(frame),
      badFrame: () => this.account.countFcsError(),
      result: (result, text) => this.hear(result, text),
      suspicion: (active) => {
        this.downlink.pause('suspect-text', active);
        if (active && this.presence.dcdIsOff) this.reader.confirm();
      },
      receiveAccm: () => this.lns.accmInForce,
      // The frame that ends a hold must be seen.
      shed: () => !this.presence.isAway && this.shed(),
    });
    const downlinkOptions = { ...options, findsHolds: infer?.after === 'auto' };
    this.downlink = new Downlink(clock, downlinkOptions, {
      caller: this.caller,
      lns: this.lns,
      write: (bytes) => port.write(bytes),
      sent: (frame) => {
        this.presence.inference?.written?.(frame);
        this.account.countDown(frame.length);
      },
      dropped: (reason) =>
        this.account.countDrop(reason === 'queue-full' && this.account.hold ? 'held' : reason),
    });
    this.presence = new Presence(context, options, this.downlink, {
      changed: () => handler.holdChanged(),
      confirmText: () => this.reader.confirm(),
      silenceIsFatal: () => handler.silenceIsFatal?.() ?? false,
      end: (end, mode) => options.onEnd(end, mode),
    });
    this.preamble = new Preamble(clock, options.awaitsProtocol, {
      handshaking: (active) => this.downlink.pause('handshake', active),
      noPpp: () => this.account.hold ?? warn(context, line, 'no-ppp', NO_PPP),
    });
  }

  /** Returns the bytes used. Any left over came after the end of the call. */
  receive(bytes: Buffer): number {
    this.presence.inference?.heard?.();
    this.downlink.heard(bytes.length);
    return this.reader.push(bytes);
  }

  send(frame: Buffer): void {
    if (this.closed) return this.account.countDrop('call-ended');
    if (!fitsOnLine(frame)) return this.account.countDrop('too-long');
    if (!isLcp(frame) && this.shed()) return this.downlink.skip(frame);
    this.watch(frame);
    this.downlink.send(frame);
  }

  /** A frame that a transcript shows to have been written now, so it has had its wait. */
  retrace(frame: Buffer, fromLns: boolean): void {
    if (!fitsOnLine(frame)) return;
    if (fromLns) this.watch(frame);
    this.downlink.write(frame, fromLns);
  }

  /** The LNS's Echo-Requests that the caller has not answered, for someone else to answer. */
  takeRequests(): Buffer[] {
    return this.downlink.takeRequests();
  }

  drain(): void {
    this.downlink.drain();
  }

  setAccm({ send, receive }: { send: number; receive: number }): void {
    this.caller.imposedAccm = send;
    this.lns.imposedAccm = receive;
  }

  close(): void {
    this.closed = true;
    this.reader.stop();
    this.presence.stop();
    this.preamble?.stop();
    this.account.countDrop(this.account.hold ? 'held' : 'call-ended', this.downlink.close());
    this.options.port.cancelWrite();
  }

  private watch(fromLns: Buffer): void {
    this.lns.fromPeer(fromLns);
    this.caller.toPeer(fromLns);
    this.presence.inference?.queued?.(fromLns);
  }

  private receiveFrame(frame: Buffer): void {
    const { presence } = this;
    this.caller.fromPeer(frame);
    this.lns.toPeer(frame);
    if (this.preamble) {
      this.preamble.stop();
      this.preamble = undefined;
      this.downlink.pause('handshake', false);
    }
    // An operator's hold ends when the caller speaks, not when it answers what we had asked.
    const overruled = this.account.hold?.source === 'operator';
    if (!overruled) presence.resume();
    const inItsPlace = this.downlink.absorb(frame);
    if (inItsPlace) presence.inference?.answered?.();
    for (const forLns of inItsPlace ?? [frame]) {
      if (overruled) presence.resume();
      this.account.countUp(forLns.length);
      this.options.handler.fromCaller(forLns);
    }
  }

  /** Never for LCP: a lost echo could end the call. */
  private shed(): boolean {
    if (!this.context.sheds?.()) return false;
    this.account.countDrop('overload');
    return true;
  }

  private hear(result: Result, text: string): void {
    if (this.closed) return;
    this.preamble?.hear(text);
    if (result.kind === 'hold') {
      this.presence.hold(result.code, 'modem');
    } else if (result.kind === 'hold-refused') {
      emit(this.context, this.options.line, { event: 'hold-refused', code: result.code });
    } else if (result.kind === 'connect') {
      this.presence.resume();
    } else if (result.kind === 'ok' || result.kind === 'error') {
      this.presence.modemAnswered();
    } else if (
      endsCall(result) &&
      (result.kind !== 'ring' || this.preamble?.isRing(text) !== false)
    ) {
      const detail = result.kind === 'ring' ? 'the line rang again' : 'NO CARRIER';
      this.options.onEnd({ reason: 'carrier-lost', detail }, 'command', result);
    }
  }
}
