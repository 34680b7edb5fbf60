import { Timer } from '../core/clock.js';
import { warn, type Context } from '../core/context.js';
import type { CallEnd } from '../core/events.js';
import { Bearer } from '../l2tp/avps.js';
import { cdnResultFor } from '../l2tp/result-codes.js';
import type { Connection } from '../modem/data/connection.js';
import type { Line } from '../modem/line.js';
import { Bridge, type BridgeSettings } from './bridge.js';
import type { Upstream } from './upstream.js';

/** How long an LNS has to answer ICRQ while another could be asked, and how long the last has. */
const MOVE_ON_MS = 5000;
const GIVE_UP_MS = 35_000;

export interface Router {
  /** The LNSs that are up and serve this line, best first. */
  candidates(line: Line): Upstream[];
  nextSerialNumber(): number;
}

/**
 * A call that the modem answered. ICRQ waits for CONNECT, so that the caller ID is complete and
 * an LNS never hears of voice calls and failed handshakes.
 */
export class IncomingCall extends Bridge {
  private readonly asked = new Set<Upstream>();
  private readonly replyWait: Timer;
  private askedAt = 0;
  private serialNumber = 0;

  constructor(
    context: Context,
    settings: BridgeSettings,
    line: Line,
    private readonly router: Router,
  ) {
    super(context, settings, line);
    this.replyWait = new Timer(context.clock, () => this.checkReply());
  }

  override connected(connection: Connection): void {
    super.connected(connection);
    this.serialNumber = this.router.nextSerialNumber();
    this.askNext('no LNS is up');
  }

  accepted(): void {
    this.replyWait.stop();
    this.connectSession();
  }

  override closed(end: CallEnd): void {
    if (this.connection?.account.peer) super.closed(end);
    else this.askNext(`${this.route?.lns ?? 'the LNS'}: ${end.detail ?? end.reason}`);
  }

  override ended(end: CallEnd): void {
    this.replyWait.stop();
    super.ended(end);
  }

  private get next(): Upstream | undefined {
    return this.router.candidates(this.line).find((upstream) => !this.asked.has(upstream));
  }

  private askNext(whyNot: string): void {
    const upstream = this.next;
    const parties = this.connection?.account.parties;
    if (!upstream?.tunnel) return this.line.hangUp({ reason: 'refused', detail: whyNot });
    const lns = upstream.lns.name;
    if (this.route) {
      warn(this.context, this.line.settings.name, 'lns-refused', `${whyNot}; trying ${lns}`);
    }
    this.asked.add(upstream);
    this.askedAt = upstream.lastAskedAt = this.context.clock.now();
    this.replyWait.start(MOVE_ON_MS);
    const avps = {
      callSerialNumber: this.serialNumber,
      bearerType: Bearer.analog,
      callingNumber: parties?.calling ?? undefined,
      calledNumber: parties?.called ?? undefined,
    };
    this.route = { lns, session: upstream.tunnel.sessions.request('ICRQ', avps, this) };
  }

  private checkReply(): void {
    const patient = !this.next && this.context.clock.now() - this.askedAt < GIVE_UP_MS;
    if (patient) return this.replyWait.start(MOVE_ON_MS);
    this.route?.session.close(cdnResultFor('refused'));
    this.closed({ reason: 'refused', detail: 'no answer to ICRQ' });
  }
}
