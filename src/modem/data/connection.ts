import type { CallAccounting } from '../../core/call-accounting.js';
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

/** Receives the frames and the events of one call. The LAC implements it. */
export interface CallHandler {
  connected(connection: Connection): void;
  fromCaller(frame: Buffer): void;
  /** The caller became absent, its absence was reported as a hold, or it returned. */
  holdChanged(): void;
  /** See `HoldDetectorOwner`. */
  silenceIsFatal?(): boolean;
  /** Called once for each call, even if the modems never connected. */
  ended(end: CallEnd): void;
}

export interface ConnectionOptions extends PresenceOptions, Omit<DownlinkOptions, 'findsHolds'> {
  handler: CallHandler;
  /** True for a modem whose handshake continues after CONNECT, until it prints `PROTOCOL:`. */
  awaitsProtocol: boolean;
  /**
   * Ends the call. `mode` is the state that the modem is believed to be in. `cause` is the result
   * code that ended the call, if there was one.
   */
  onEnd(end: CallEnd, mode: ModemMode, cause?: Result): void;
}

/**
 * A call from CONNECT until its end. It separates the bytes from the modem into PPP frames and
 * result codes, writes the LNS's frames to the modem, and gives the hold detector its inputs.
 */
export class Connection {
  readonly account: CallAccounting;
  /** The LCP options that the caller and the LNS have each negotiated. */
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
      // Drop nothing while the caller is away, because its next frame ends the hold.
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

  /** Returns the number of bytes consumed. Any further bytes arrived after the call had ended. */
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

  /**
   * Replays a frame that a transcript recorded as written at this moment. It bypasses the queue,
   * because the recorded time already includes the wait there.
   */
  retrace(frame: Buffer, fromLns: boolean): void {
    if (!fitsOnLine(frame)) return;
    if (fromLns) this.watch(frame);
    this.downlink.write(frame, fromLns);
  }

  /** Removes and returns the LNS's unanswered Echo-Requests, so that the LAC can answer them. */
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
    // A hold that the operator declared does not end when the caller answers one of the bridge's
    // own probes. It ends only with a frame that goes to the LNS.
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

  /**
   * Returns true, and counts a drop, if the process is overloaded. LCP frames are never offered
   * here, because a lost echo could end the call.
   */
  private shed(): boolean {
    if (!this.context.shouldShed?.()) return false;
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
