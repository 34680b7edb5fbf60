import type { CallAccount } from '../../core/call-account.js';
import { emit, warn, type Context } from '../../core/context.js';
import type { CallEnd, HoldSource } from '../../core/events.js';
import type { Serial } from '../../core/ports.js';
import { isLcp } from '../../ppp/lcp.js';
import { LcpWatcher } from '../../ppp/lcp-watcher.js';
import { fitsOnLine } from '../../ppp/ppp-peer.js';
import type { Result } from '../results.js';
import { CarrierWatch } from './carrier-watch.js';
import { DataReader, endsCall } from './data-reader.js';
import { Downlink } from './downlink.js';
import { Asker, Listener, type HoldInference } from './hold-inference.js';
import type { Pace } from './pace.js';
import { Preamble } from './preamble.js';

const NO_PPP =
  'the caller has sent no PPP; if it waits for a login: prompt, turn off its login script or ' +
  'terminal window, so that it starts PPP at once and logs in by PAP or CHAP';

const OVERLOADED =
  'overloaded: dropping frames, to keep holds and tunnels on time; give holdline more CPU, or ' +
  'share the lines among several processes';
const WARN_EVERY_SHED = 1000;

/** Whoever takes a line's call. */
export interface CallHandler {
  connected(connection: Connection): void;
  fromCaller(frame: Buffer): void;
  holdChanged(): void;
  /** Called once, also when the modems never connected. */
  ended(end: CallEnd): void;
}

export interface ConnectionOptions {
  line: string;
  port: Serial;
  account: CallAccount;
  handler: CallHandler;
  pace: Pace;
  watchDcd: boolean;
  /** The modem's handshake goes on after CONNECT, until it prints `PROTOCOL:`. */
  awaitsProtocol: boolean;
  /** Infer holds with this code: by asking, or from this much silence after the LNS's echo. */
  infer: { after: number | 'auto'; timeoutCode: number } | undefined;
  /** The modem has hung up. `result` is the text that showed it, if text did. */
  onCarrierLost(result?: Result): void;
}

/** A call between CONNECT and its end: frames in both directions, and holds. */
export class Connection {
  readonly account: CallAccount;
  /** What each end has asked for in LCP. */
  readonly caller = new LcpWatcher();
  readonly lns = new LcpWatcher();
  private readonly reader: DataReader;
  private readonly downlink: Downlink;
  private readonly carrier: CarrierWatch | undefined;
  private readonly inference: HoldInference | undefined;
  private preamble: Preamble | undefined;
  private closed = false;

  constructor(
    private readonly context: Context,
    private readonly options: ConnectionOptions,
  ) {
    const { clock } = context;
    const { port, line, pace, infer } = options;
    this.account = options.account;
    this.reader = new DataReader(clock, {
      frame: (frame) => this.receiveFrame(frame),
      badFrame: () => this.account.countFcsError(),
      result: (result, text) => this.hear(result, text),
      suspicion: (active) => {
        this.downlink.pause('suspect-text', active);
        if (active && this.carrier?.isOff) this.reader.confirm();
      },
      receiveAccm: () => this.lns.accmInForce,
      // The frame that ends a hold must be seen.
      shed: () => !this.account.hold && this.shed(),
    });
    this.downlink = new Downlink(clock, pace, pace.learns || infer?.after === 'auto', {
      caller: this.caller,
      lns: this.lns,
      write: (bytes) => port.write(bytes),
      sent: (frame) => {
        this.inference?.written?.(frame);
        this.account.countDown(frame.length);
      },
      dropped: (reason) => this.account.countDrop(reason),
    });
    this.carrier = options.watchDcd
      ? new CarrierWatch(clock, port, {
          off: () => this.reader.confirm(),
          lost: () => options.onCarrierLost(),
        })
      : undefined;
    this.inference = this.startInference();
    this.preamble = new Preamble(clock, options.awaitsProtocol, {
      handshaking: (active) => this.downlink.pause('handshake', active),
      noPpp: () => this.account.hold ?? warn(context, line, 'no-ppp', NO_PPP),
    });
  }

  /** Returns the bytes used. Any left over came after the end of the call. */
  receive(bytes: Buffer): number {
    this.inference?.heard?.();
    this.downlink.heard(bytes.length);
    return this.reader.push(bytes);
  }

  send(frame: Buffer): void {
    if (this.closed) return this.account.countDrop('call-ended');
    if (!fitsOnLine(frame)) return this.account.countDrop('too-long');
    if (!isLcp(frame) && this.shed()) return;
    this.lns.fromPeer(frame);
    this.caller.toPeer(frame);
    this.inference?.queued?.(frame);
    this.downlink.send(frame);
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

  /** False when the call is held already. */
  hold(timeoutCode: number, source: HoldSource): boolean {
    // An inferred hold is only a guess at why the caller is silent. DCD knows better.
    if (source !== 'inferred') this.carrier?.excuse(true);
    if (this.account.hold) return false;
    this.downlink.hold();
    this.options.port.expectStall?.(true);
    this.account.beginHold(timeoutCode, source);
    this.options.handler.holdChanged();
    return true;
  }

  /** False when the call is not held. */
  resume(): boolean {
    if (!this.account.resume()) return false;
    this.inference?.heard?.();
    this.carrier?.excuse(false);
    this.options.port.expectStall?.(false);
    this.options.handler.holdChanged();
    this.downlink.resume();
    return true;
  }

  close(): void {
    this.closed = true;
    this.reader.stop();
    this.carrier?.stop();
    this.inference?.stop();
    this.preamble?.stop();
    this.account.countDrop(this.account.hold ? 'held' : 'call-ended', this.downlink.close());
    this.options.port.cancelWrite();
    this.options.port.expectStall?.(false);
  }

  private startInference(): HoldInference | undefined {
    const { infer } = this.options;
    if (!infer) return undefined;
    const { clock } = this.context;
    const silent = () => this.carrier?.isOff === true || this.hold(infer.timeoutCode, 'inferred');
    if (infer.after !== 'auto') return new Listener(clock, infer.after, this.downlink, silent);
    const mayAsk = () => (this.account.hold?.source ?? 'inferred') === 'inferred';
    return new Asker(clock, this.downlink, { mayAsk, silent });
  }

  private receiveFrame(frame: Buffer): void {
    this.caller.fromPeer(frame);
    this.lns.toPeer(frame);
    if (this.preamble) {
      this.preamble.stop();
      this.preamble = undefined;
      this.downlink.pause('handshake', false);
    }
    // An operator's hold ends when the caller speaks, not when it answers what we had asked.
    const overruled = this.account.hold?.source === 'operator';
    if (!overruled) this.resume();
    if (this.downlink.absorb(frame)) return;
    if (overruled) this.resume();
    this.account.countUp(frame.length);
    this.options.handler.fromCaller(frame);
  }

  /** Never for LCP: a lost echo could end the call. */
  private shed(): boolean {
    if (!this.context.sheds?.()) return false;
    this.account.countDrop('overload');
    if (this.context.counters.drops.overload % WARN_EVERY_SHED === 1) {
      warn(this.context, null, 'overloaded', OVERLOADED);
    }
    return true;
  }

  private hear(result: Result, text: string): void {
    if (this.closed) return;
    this.preamble?.hear(text);
    if (result.kind === 'hold') {
      this.hold(result.code, 'modem');
    } else if (result.kind === 'hold-refused') {
      emit(this.context, this.options.line, { event: 'hold-refused', code: result.code });
    } else if (result.kind === 'connect') {
      this.resume();
    } else if (
      endsCall(result) &&
      (result.kind !== 'ring' || this.preamble?.isRing(text) !== false)
    ) {
      this.options.onCarrierLost(result);
    }
  }
}
