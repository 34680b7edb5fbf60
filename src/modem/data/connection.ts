import type { CallAccounting } from '../../core/call-accounting.js';
import { fillUnknown } from '../../core/call-quality.js';
import { emit, warn, type Context } from '../../core/context.js';
import type { CallEnd } from '../../core/events.js';
import { isLcp } from '../../ppp/lcp.js';
import { LcpWatcher } from '../../ppp/lcp-watcher.js';
import { fitsOnLine } from '../../ppp/ppp-peer.js';
import type { ModemMode } from '../command/hang-up.js';
import { HoldDetector, type HoldDetectorOptions } from '../hold/hold-detector.js';
import { readProtocols } from '../protocols.js';
import type { FlowControl } from '../queue/backpressure.js';
import type { EchoMonitor } from '../queue/echo-monitor.js';
import { PacedWriter, type PacedWriterOptions } from '../queue/paced-writer.js';
import type { Result } from '../results.js';
import { DataReader, endsCall } from './data-reader.js';
import { Preamble } from './preamble.js';

/** Receives the frames and the events of one call. The LAC implements it. */
export interface CallHandler {
  onConnected(connection: Connection): void;
  onFrameFromCaller(frame: Buffer): void;
  /** The caller became absent, its hold was announced or got a new timeout, or it returned. */
  onHoldChanged(): void;
  /** See `HoldDetectorOwner`. */
  endsSilentCall?(): boolean;
  /** Called once for each call, even if the modems never connected. */
  onEnded(end: CallEnd): void;
}

export interface ConnectionOptions
  extends HoldDetectorOptions, Omit<PacedWriterOptions, 'probesForHolds'> {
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
  readonly accounting: CallAccounting;
  /** The LCP options that the caller and the LNS have each negotiated. */
  readonly caller = new LcpWatcher();
  readonly lns = new LcpWatcher();
  readonly holdDetector: HoldDetector;
  /** Undefined once the caller has sent a frame. */
  preamble: Preamble | undefined;
  private readonly reader: DataReader;
  private readonly writer: PacedWriter;
  private closed = false;

  constructor(
    private readonly context: Context,
    private readonly options: ConnectionOptions,
  ) {
    const { clock } = context;
    const { port, line, handler, infer } = options;
    this.accounting = options.accounting;
    this.reader = new DataReader(clock, {
      onFrame: (frame) => this.receiveFrame(frame),
      onBadFrame: () => this.accounting.countFcsError(),
      onResult: (result, text) => this.onResult(result, text),
      onUnconfirmedText: (active) => {
        this.writer.setPaused('suspect-text', active);
        if (active && this.holdDetector.dcdIsOff) this.reader.confirm();
      },
      receiveAccm: () => this.lns.effectiveAccm,
      // Drop nothing while the caller is away, because its next frame ends the hold.
      dropIfOverloaded: () => !this.holdDetector.isAway && this.dropIfOverloaded(),
    });
    const writerOptions = { ...options, probesForHolds: infer?.silenceMs === 'auto' };
    this.writer = new PacedWriter(clock, writerOptions, {
      caller: this.caller,
      lns: this.lns,
      write: (bytes) => port.write(bytes),
      onSent: (frame) => {
        this.holdDetector.inference?.onFrameWritten?.(frame);
        this.accounting.countDown(frame.length);
      },
      onDropped: (reason) =>
        this.accounting.countDrop(
          reason === 'queue-full' && this.accounting.hold ? 'held' : reason,
        ),
    });
    this.holdDetector = new HoldDetector(context, options, this.writer, {
      onChange: () => {
        this.preamble?.terminal?.flush();
        handler.onHoldChanged();
      },
      confirmText: () => this.reader.confirm(),
      endsSilentCall: () => handler.endsSilentCall?.() ?? false,
      end: (end, mode) => options.onEnd(end, mode),
    });
    this.preamble = new Preamble(clock, port, options.awaitsProtocol, {
      setHandshaking: (active) => this.writer.setPaused('handshake', active),
      isCallerAway: () => this.holdDetector.isAway,
      onTyped: () => this.holdDetector.resume(),
      onNoPpp: (message) => this.accounting.hold ?? warn(context, line, 'no-ppp', message),
      onTimeLimit: (detail) => options.onEnd({ reason: 'ppp-failed', detail }, 'data'),
    });
  }

  get echoes(): EchoMonitor {
    return this.writer.echoes;
  }

  /** Returns the number of bytes consumed. Any further bytes arrived after the call had ended. */
  receive(bytes: Buffer): number {
    this.holdDetector.inference?.onBytesReceived?.();
    this.writer.onBytesReceived(bytes.length);
    this.preamble?.onBytes(bytes);
    return this.reader.push(bytes);
  }

  send(frame: Buffer): void {
    if (this.closed) return this.accounting.countDrop('call-ended');
    if (!fitsOnLine(frame)) return this.accounting.countDrop('too-long');
    if (!isLcp(frame) && this.dropIfOverloaded()) return this.writer.skip(frame);
    this.observeLnsFrame(frame);
    this.writer.send(frame);
  }

  /**
   * Replays a frame that a transcript recorded as written at this moment. It bypasses the queue,
   * because the recorded time already includes the wait there.
   */
  replayWrite(frame: Buffer, fromLns: boolean): void {
    if (!fitsOnLine(frame)) return;
    if (fromLns) this.observeLnsFrame(frame);
    this.writer.write(frame, fromLns);
  }

  /** Removes and returns the LNS's unanswered Echo-Requests, so that the LAC can answer them. */
  takeEchoRequests(): Buffer[] {
    return this.writer.takeEchoRequests();
  }

  onDrain(): void {
    this.writer.onDrain();
  }

  /** Lets the queue pause the sender of the frames, where it would otherwise have to drop them. */
  setFlowControl(flowControl: FlowControl): void {
    this.writer.setFlowControl(flowControl);
  }

  setAccm({ send, receive }: { send: number; receive: number }): void {
    this.caller.accmOverride = send;
    this.lns.accmOverride = receive;
  }

  close(): void {
    this.closed = true;
    this.reader.stop();
    this.holdDetector.stop();
    this.preamble?.stop();
    this.accounting.countDrop(this.accounting.hold ? 'held' : 'call-ended', this.writer.close());
    this.options.port.cancelWrite();
  }

  private observeLnsFrame(frame: Buffer): void {
    this.lns.onSentByPeer(frame);
    this.caller.onSentToPeer(frame);
    this.holdDetector.inference?.onFrameQueued?.(frame);
  }

  private receiveFrame(frame: Buffer): void {
    const { holdDetector } = this;
    this.caller.onSentByPeer(frame);
    this.lns.onSentToPeer(frame);
    this.writer.onFrameFromCaller(frame);
    if (this.preamble) {
      this.preamble.stop();
      this.preamble = undefined;
      this.writer.setPaused('handshake', false);
    }
    // A hold that the operator declared does not end when the caller answers one of the bridge's
    // own probes. It ends only with a frame that goes to the LNS.
    const heldByOperator = this.accounting.hold?.source === 'operator';
    if (!heldByOperator) holdDetector.resume();
    const replacements = this.echoes.matchAnswer(frame);
    if (replacements) {
      this.writer.onEchoAnswered();
      this.accounting.extras.measuredTxSpeed = this.writer.measuredSpeed;
      holdDetector.inference?.onEchoAnswered?.();
    }
    for (const forLns of replacements ?? [frame]) {
      if (heldByOperator) holdDetector.resume();
      this.accounting.countUp(forLns.length);
      this.options.handler.onFrameFromCaller(forLns);
    }
  }

  /**
   * Returns true, and counts a drop, if the process is overloaded. LCP frames are never offered
   * here, because a lost echo could end the call.
   */
  private dropIfOverloaded(): boolean {
    if (!this.context.shouldShed?.()) return false;
    this.accounting.countDrop('overload');
    return true;
  }

  private onResult(result: Result, text: string): void {
    if (this.closed) return;
    this.preamble?.onText(text);
    if (result.kind === 'progress' && this.preamble) {
      fillUnknown(this.accounting.quality, readProtocols([text]));
    }
    if (result.kind === 'hold') {
      this.holdDetector.hold(result.code, 'modem');
    } else if (result.kind === 'hold-refused') {
      emit(this.context, this.options.line, { event: 'hold-refused', code: result.code });
    } else if (result.kind === 'connect') {
      this.holdDetector.resume();
    } else if (result.kind === 'ok' || result.kind === 'error') {
      this.holdDetector.onCommandResult();
    } else if (
      endsCall(result) &&
      (result.kind !== 'ring' || this.preamble?.isRing(text) !== false)
    ) {
      const detail = result.kind === 'ring' ? 'the line rang again' : 'NO CARRIER';
      this.options.onEnd({ reason: 'carrier-lost', detail }, 'command', result);
    }
  }
}
