import { Timer, type Clock } from '../../core/clock.js';

/** How long a modem may take after CONNECT to say which protocol it has agreed on. */
const PROTOCOL_WAIT_MS = 4000;
const NO_PPP_MS = 15_000;
/** Rings come this far apart, and more evenly than anyone types. */
const RING_PERIOD_MS = { min: 2000, max: 8000, jitter: 300 };

export interface PreambleOwner {
  /** Nothing may be written to the modem meanwhile. */
  handshaking(active: boolean): void;
  noPpp(): void;
}

/** The start of a call, from CONNECT to the caller's first frame. */
export class Preamble {
  private ringTimes: number[] = [];
  private readonly protocolWait: Timer;
  private readonly pppWait: Timer;

  constructor(
    private readonly clock: Clock,
    awaitsProtocol: boolean,
    private readonly owner: PreambleOwner,
  ) {
    this.protocolWait = new Timer(clock, () => owner.handshaking(false));
    this.pppWait = new Timer(clock, () => owner.noPpp());
    this.pppWait.start(NO_PPP_MS);
    if (!awaitsProtocol) return;
    owner.handshaking(true);
    this.protocolWait.start(PROTOCOL_WAIT_MS);
  }

  hear(text: string): void {
    if (!/^PROTOCOL\b/i.test(text) || !this.protocolWait.running) return;
    this.protocolWait.stop();
    this.owner.handshaking(false);
  }

  /** Before PPP a person may be typing, and `2` or `ring` is then a ring only by its rhythm. */
  isRing(text: string): boolean {
    if (text.startsWith('RING')) return true;
    this.ringTimes = [...this.ringTimes.slice(-2), this.clock.now()];
    const [first = NaN, second = NaN, third = NaN] = this.ringTimes;
    const { min, max, jitter } = RING_PERIOD_MS;
    const period = third - second;
    return period >= min && period <= max && Math.abs(second - first - period) <= jitter;
  }

  stop(): void {
    this.protocolWait.stop();
    this.pppWait.stop();
  }
}
