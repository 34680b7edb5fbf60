import { Timer, type Clock } from '../../core/clock.js';
import type { Serial } from '../../core/ports.js';
import { CallerTerminal } from './caller-terminal.js';
import { classify, NOT_PPP, withoutResults } from './not-ppp.js';

/** The longest wait after CONNECT for the `PROTOCOL:` line, which names the error correction. */
export const PROTOCOL_WAIT_MS = 4000;
/** The `no-ppp` warning is given when the caller has sent no frame for this long. */
const NO_PPP_MS = 15_000;
/** The time that a caller of `serve` has for its first frame, including any login at the prompt. */
const START_LIMIT_SECONDS = 120;
/** Holds do not count toward that limit, up to the longest hold that has a timeout. */
const MAX_HELD_SECONDS = 16 * 60;
/** This has no "login" in it, which a script would answer, and no "at", which a modem would. */
const NOTICE = Buffer.from('\r\nThis is a PPP server. Start PPP; there is no prompt.\r\n');
/** After this pause, the bytes before it are no longer the start of a frame or of a result. */
const PAUSE_MS = 300;
const MAX_SAMPLE_CHARS = 2048;
/**
 * The range of a phone line's ring period, and how much two periods may differ. A person does not
 * type this regularly.
 */
const RING_PERIOD_MS = { min: 2000, max: 8000, jitter: 300 };

export const isProtocolLine = (text: string): boolean => /^PROTOCOL\b/i.test(text);

export interface PreambleOwner {
  /** Nothing may be written to the modem while `active` is true. */
  setHandshaking(active: boolean): void;
  isCallerAway(): boolean;
  /** The caller has typed at the login prompt. */
  onTyped(): void;
  onNoPpp(message: string): void;
  onTimeLimit(detail: string): void;
}

/** The start of a call, from CONNECT to the caller's first PPP frame. */
export class Preamble {
  /** Defined if the port diverts typed text, for a login prompt. */
  readonly terminal: CallerTerminal | undefined;
  private ringTimes: number[] = [];
  /** The first bytes since CONNECT, and those since the last pause, one character for each. */
  private readonly received = { first: '', latest: '' };
  private readonly seconds = { present: 0, held: 0 };
  private owesNotice = false;
  private readonly protocolTimer: Timer;
  private readonly pppTimer: Timer;
  private readonly pauseTimer: Timer;
  private readonly secondTimer: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly port: Serial,
    awaitsProtocol: boolean,
    private readonly owner: PreambleOwner,
  ) {
    this.protocolTimer = new Timer(clock, () => this.endHandshake());
    this.pppTimer = new Timer(clock, () => this.warnOfNoPpp());
    this.pauseTimer = new Timer(clock, () => this.onPause());
    this.secondTimer = new Timer(clock, () => this.countSecond());
    const channel = port.divertText?.((bytes) => this.onTyped(bytes));
    this.terminal = channel && new CallerTerminal(channel, () => this.isPaused);
    this.pppTimer.start(NO_PPP_MS);
    if (!awaitsProtocol) return;
    owner.setHandshaking(true);
    this.protocolTimer.start(PROTOCOL_WAIT_MS);
  }

  /**
   * Starts the time limit for the first frame. Unless there is a login prompt, a caller that presses
   * Enter is told to start PPP. An LNS on another machine has its own limit, so only `serve` does so.
   */
  requirePpp(): void {
    this.owesNotice = !this.terminal;
    this.secondTimer.start(1000);
  }

  /** Takes the bytes from the port, which include the modem's results. */
  onBytes(bytes: Buffer): void {
    const { received } = this;
    const text = bytes.toString('latin1', 0, MAX_SAMPLE_CHARS);
    if (received.first.length < MAX_SAMPLE_CHARS) received.first += text;
    if (received.latest.length < MAX_SAMPLE_CHARS) received.latest += text;
    this.pauseTimer.start(PAUSE_MS);
  }

  onText(text: string): void {
    if (isProtocolLine(text) && this.protocolTimer.running) this.endHandshake();
  }

  /**
   * Whether `text` is the modem's ring result. Before PPP starts a person may be typing, so `2`
   * (the numeric RING) or `ring` counts only when it has come three times at a ring's period.
   */
  isRing(text: string): boolean {
    if (text.startsWith('RING')) return true;
    this.ringTimes = [...this.ringTimes.slice(-2), this.clock.now()];
    const [first = NaN, second = NaN, third = NaN] = this.ringTimes;
    const { min, max, jitter } = RING_PERIOD_MS;
    const period = third - second;
    return period >= min && period <= max && Math.abs(second - first - period) <= jitter;
  }

  stop(): void {
    this.protocolTimer.stop();
    this.pppTimer.stop();
    this.pauseTimer.stop();
    this.secondTimer.stop();
    this.terminal?.close();
  }

  private get isPaused(): boolean {
    return this.protocolTimer.running || this.owner.isCallerAway();
  }

  private endHandshake(): void {
    this.protocolTimer.stop();
    this.owner.setHandshaking(false);
    this.terminal?.flush();
  }

  private onTyped(bytes: Buffer): void {
    this.onBytes(bytes);
    this.owner.onTyped();
    this.terminal?.onTyped(bytes);
  }

  private onPause(): void {
    if (this.protocolTimer.running) return this.pauseTimer.start(PAUSE_MS);
    const sent = withoutResults(this.received.latest);
    this.received.latest = '';
    const pressedEnter = /[\r\n\x8d\x8a]/.test(sent) && classify(sent) === 'text';
    if (!this.owesNotice || !pressedEnter || this.isPaused) return;
    this.owesNotice = false;
    this.port.write(NOTICE);
  }

  private warnOfNoPpp(): void {
    const kind = classify(withoutResults(this.received.first));
    // At a login prompt, a person needs time to read and to type.
    if (this.terminal && (kind === 'silence' || kind === 'text')) return;
    this.owner.onNoPpp(`PPP has not started: ${NOT_PPP[kind].finding}; ${NOT_PPP[kind].hint}`);
  }

  private countSecond(): void {
    const { seconds } = this;
    if (this.owner.isCallerAway() && seconds.held < MAX_HELD_SECONDS) seconds.held++;
    else seconds.present++;
    if (seconds.present < START_LIMIT_SECONDS) return this.secondTimer.start(1000);
    const { finding } = NOT_PPP[classify(withoutResults(this.received.first))];
    this.owner.onTimeLimit(`no PPP within two minutes: ${finding}`);
  }
}
