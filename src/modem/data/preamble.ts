import { Timer, type Clock } from '../../core/clock.js';

/** The longest wait after CONNECT for the `PROTOCOL:` line, which names the error correction. */
export const PROTOCOL_WAIT_MS = 4000;
/** The `no-ppp` warning is given when the caller has sent no frame for this long. */
const NO_PPP_MS = 15_000;
/**
 * The range of a phone line's ring period, and how much two periods may differ. A person does not
 * type this regularly.
 */
const RING_PERIOD_MS = { min: 2000, max: 8000, jitter: 300 };

export const isProtocolLine = (text: string): boolean => /^PROTOCOL\b/i.test(text);

export interface PreambleOwner {
  /** Nothing may be written to the modem while `active` is true. */
  setHandshaking(active: boolean): void;
  onNoPpp(): void;
}

/** The start of a call, from CONNECT to the caller's first PPP frame. */
export class Preamble {
  private ringTimes: number[] = [];
  private readonly protocolTimer: Timer;
  private readonly pppTimer: Timer;

  constructor(
    private readonly clock: Clock,
    awaitsProtocol: boolean,
    private readonly owner: PreambleOwner,
  ) {
    this.protocolTimer = new Timer(clock, () => owner.setHandshaking(false));
    this.pppTimer = new Timer(clock, () => owner.onNoPpp());
    this.pppTimer.start(NO_PPP_MS);
    if (!awaitsProtocol) return;
    owner.setHandshaking(true);
    this.protocolTimer.start(PROTOCOL_WAIT_MS);
  }

  onText(text: string): void {
    if (!isProtocolLine(text) || !this.protocolTimer.running) return;
    this.protocolTimer.stop();
    this.owner.setHandshaking(false);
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
  }
}
