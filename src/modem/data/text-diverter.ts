/**
 * Takes what a caller types at a login prompt out of a port's bytes. It sits below the line and the
 * recorder, so neither can mistake the text for the modem's, and no transcript gets a password.
 *
 * A caller can send the same bytes as the modem does, so a line counts as the modem's only if it has
 * the form of a result and the modem could have printed it then. NO CARRIER and RING count only once
 * the modem has answered `AT`, which it does only after it has hung up.
 */
import type { Clock } from '../../core/clock.js';
import type { OpenSerial, Serial, StreamListener, TextChannel } from '../../core/ports.js';
import { decodeFrame, FLAG, FULL_ACCM, MAX_RAW_BYTES } from '../../ppp/hdlc.js';
import { isLcp } from '../../ppp/lcp.js';
import { HookCheck } from '../hold/hook-check.js';
import { parseResult } from '../results.js';
import { isNewline } from '../text-reader.js';
import { endsCall } from './data-reader.js';
import { ResultFramer } from './result-framer.js';

/** What some modems print about the connection after CONNECT, such as `PROTOCOL: V42`. */
const CONNECT_DETAIL = /^\+?[A-Z]+ ?[:=]|^CARRIER \d/;
/** The only lines that the line needs while it hangs up. Any other could be a password. */
const HANG_UP_RESULT = /^(?:OK|ERROR|NO ?CARRIER|RING)$/;
const MAX_DEFERRED_CHARS = 1024;
const ALL_STATIONS_ADDRESS = 0xff;

interface TextState {
  name: 'text';
  framer: ResultFramer;
  onTyped(bytes: Buffer): void;
  /** The bytes since the last flag, which may be the caller's first frame. */
  raw: Buffer;
  hasTyped: boolean;
  hasPrompted: boolean;
  /** A NO CARRIER or RING that is being checked, and all that is typed text if the check fails. */
  hangUp?: { result: string; check: HookCheck; deferred: string } | undefined;
}

type State =
  | { name: 'command' | 'ppp' }
  | TextState
  /** The line is hanging up. The caller may still be typing its password. */
  | { name: 'ending'; framer: ResultFramer };

const framed = (text: string): string => `\r\n${text}\r\n`;

/** Returns the bytes of the LCP frame that `raw` ends with. Its opening flag may be missing. */
function findLcpFrame(raw: Buffer): Buffer | undefined {
  return [raw, raw.subarray(raw.indexOf(ALL_STATIONS_ADDRESS))].find((bytes) => {
    const frame = decodeFrame(bytes) ?? decodeFrame(bytes, FULL_ACCM);
    return frame && isLcp(frame);
  });
}

class TextDiverter implements StreamListener {
  private state: State = { name: 'command' };
  private port: Serial | undefined;
  private portIsFull = false;
  private callerIsAway = false;

  constructor(
    private readonly clock: Clock,
    private readonly isEnabled: () => boolean,
    private readonly listener: StreamListener,
  ) {}

  wrap(port: Serial): Serial {
    this.port = port;
    return {
      ...port,
      divertText: (onTyped) => (this.isEnabled() ? this.divert(onTyped) : undefined),
      write: (bytes) => {
        const isAfterCall = this.state.name === 'ppp' || this.state.name === 'ending';
        if (isAfterCall && bytes.toString('latin1', 0, 2) === 'AT') this.enter({ name: 'command' });
        return port.write(bytes);
      },
      expectStall: (expected) => {
        this.callerIsAway = expected;
        port.expectStall?.(expected);
      },
      close: (done) => {
        this.enter({ name: 'command' });
        port.close(done);
      },
    };
  }

  data(bytes: Buffer): void {
    for (let rest = bytes; rest.length > 0;) rest = rest.subarray(this.read(rest));
  }

  drain(): void {
    this.portIsFull = false;
    this.listener.drain();
  }

  closed(reason: string, crashed?: boolean): void {
    this.enter({ name: 'command' });
    this.listener.closed(reason, crashed);
  }

  /** Returns the number of bytes consumed. */
  private read(bytes: Buffer): number {
    const { state } = this;
    if (state.name === 'text') return this.readText(state, bytes);
    if (state.name === 'ending') {
      state.framer.push(bytes);
      return bytes.length;
    }
    // Pass one line at a time, because the bytes after a CONNECT may already be typed text.
    const mayConnect = state.name === 'command' && this.isEnabled();
    const lineEnd = mayConnect
      ? bytes.findIndex((byte, at) => isNewline(byte) && !isNewline(bytes[at - 1]))
      : -1;
    const used = lineEnd < 0 ? bytes.length : lineEnd + 1;
    this.listener.data(bytes.subarray(0, used));
    return used;
  }

  private readText(state: TextState, bytes: Buffer): number {
    const flag = bytes.indexOf(FLAG);
    const used = flag < 0 ? bytes.length : flag + 1;
    const raw = Buffer.concat([state.raw, bytes.subarray(0, flag < 0 ? used : flag)]);
    state.raw = flag < 0 ? raw.subarray(-MAX_RAW_BYTES) : Buffer.alloc(0);
    state.framer.push(bytes.subarray(0, used));
    const frame = flag >= 0 && this.state === state && findLcpFrame(raw);
    if (frame) {
      this.enter({ name: 'ppp' });
      this.listener.data(Buffer.concat([Buffer.of(FLAG), frame, Buffer.of(FLAG)]));
    }
    return used;
  }

  private divert(onTyped: (bytes: Buffer) => void): TextChannel {
    const framer = new ResultFramer(this.clock, {
      onLine: (text, followsTyping) =>
        this.state === state
          ? this.onLine(state, text, followsTyping)
          : HANG_UP_RESULT.test(text) && this.passOn(text),
      onTyped: (text) => this.state === state && this.onTyped(state, text),
    });
    const state: TextState = {
      name: 'text',
      framer,
      onTyped,
      raw: Buffer.alloc(0),
      hasTyped: false,
      hasPrompted: false,
    };
    this.enter(state);
    this.portIsFull = false;
    return {
      write: (bytes) => {
        state.hasPrompted = true;
        if (this.state === state && !state.hangUp) this.write(bytes);
      },
      close: () => {
        if (this.state !== state) return;
        state.hangUp?.check.stop();
        this.state = { name: 'ending', framer };
      },
    };
  }

  /** Returns true if the line is the modem's, or is being checked. */
  private onLine(state: TextState, text: string, followsTyping: boolean): boolean {
    const result = parseResult(text);
    if (state.hangUp && text === 'OK') return this.passOn(state.hangUp.result);
    if (endsCall(result) && text === text.toUpperCase()) return this.checkHangUp(state, text);
    // Modems take longer to agree on a hold than the gap in one piece of text.
    if (result.kind === 'hold' || result.kind === 'hold-refused') {
      return !followsTyping && this.passOn(text);
    }
    const isExpected = ['connect', 'ok', 'error'].includes(result.kind)
      ? this.callerIsAway
      : result.kind !== 'other' && !state.hasTyped && CONNECT_DETAIL.test(text);
    if (isExpected) return this.passOn(text);
    // An unknown line in capitals straight after CONNECT is probably the modem's too. It is dropped
    // and not passed on, because the recorder must get nothing that a caller may have typed.
    return !state.hasTyped && !state.hasPrompted && text === text.toUpperCase();
  }

  private checkHangUp(state: TextState, result: string): true {
    if (state.hangUp) {
      this.onTyped(state, framed(result));
      return true;
    }
    const check = new HookCheck(this.clock, {
      write: (bytes) => this.write(bytes),
      portIsFull: () => this.portIsFull,
      onNoAnswer: () => {
        check.stop();
        state.hangUp = undefined;
        this.onTyped(state, hangUp.deferred);
      },
    });
    const hangUp = (state.hangUp = { result, check, deferred: framed(result) });
    check.start();
    return true;
  }

  private onTyped(state: TextState, text: string): void {
    state.hasTyped = true;
    if (!state.hangUp) state.onTyped(Buffer.from(text, 'latin1'));
    else if (state.hangUp.deferred.length < MAX_DEFERRED_CHARS) state.hangUp.deferred += text;
  }

  private passOn(result: string): true {
    this.listener.data(Buffer.from(framed(result), 'latin1'));
    return true;
  }

  /** Drops the bytes if the port is full, because a caller can type faster than it reads. */
  private write(bytes: Buffer): void {
    if (!this.portIsFull) this.portIsFull = this.port?.write(bytes) === false;
  }

  private enter(state: State): void {
    if ('framer' in this.state) this.state.framer.stop();
    if (this.state.name === 'text') this.state.hangUp?.check.stop();
    this.state = state;
  }
}

/** Gives the ports that `open` opens a `divertText`, which works while `isEnabled` returns true. */
export const withTextDiverter =
  (open: OpenSerial, clock: Clock, isEnabled: () => boolean): OpenSerial =>
  (listener, done) => {
    const diverter = new TextDiverter(clock, isEnabled, listener);
    open(diverter, (port) => done(port instanceof Error ? port : diverter.wrap(port)));
  };
