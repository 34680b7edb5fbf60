import { warn, type Context } from '../core/context.js';
import type { Address, Network } from '../core/network.js';
import type { OpenSerial } from '../core/ports.js';
import type { Status } from '../core/status.js';
import { quoted } from '../core/text.js';
import type { ResultCode } from '../l2tp/avp-values.js';
import { Bearer, Framing, type Avps } from '../l2tp/avps.js';
import { Endpoint, type Admission } from '../l2tp/endpoint.js';
import type { TunnelSettings } from '../l2tp/handshake.js';
import { CdnResult, StopResult } from '../l2tp/result-codes.js';
import type { Session } from '../l2tp/session.js';
import type { Offer } from '../modem/answering/standby.js';
import type { CallHandler } from '../modem/data/connection.js';
import { Line } from '../modem/line.js';
import type { LineSettings } from '../modem/line-settings.js';
import type { CarrySettings } from './carried-call.js';
import { checkDialRequest } from './dial-policy.js';
import { IncomingCall } from './incoming-call.js';
import type { UpstreamSettings } from './upstream-settings.js';
import { OutgoingCall } from './outgoing-call.js';
import { awaitsNumbers, objection, Router, servesLine, type RoutingSettings } from './router.js';
import type { Upstream } from './upstream.js';

export interface LacSettings extends Pick<
  TunnelSettings,
  'hostName' | 'helloIntervalMs' | 'retransmits'
> {
  lns: readonly UpstreamSettings[];
  /** Whether the configured LNSs may open tunnels to us. */
  listening: boolean;
  dialOut: readonly string[];
}

export interface LacLineSettings extends LineSettings, CarrySettings, RoutingSettings {}

/** The access concentrator: its lines, its LNSs, and which calls it takes. */
export class Lac {
  private settingsOf = new Map<Line, LacLineSettings>();
  private readonly draining = new Set<Line>();
  private readonly endpoint: Endpoint;
  private readonly router: Router;
  private dialOut: readonly string[];

  constructor(
    private readonly context: Context,
    private readonly settings: LacSettings,
    network: Network,
  ) {
    const { hostName, helloIntervalMs, retransmits, listening } = settings;
    const capabilities = {
      framingCapabilities: Framing.async,
      bearerCapabilities: Bearer.analog,
    };
    this.dialOut = settings.dialOut;
    this.endpoint = new Endpoint(context, {
      network,
      admit: (from, avps) => this.admit(from, avps),
    });
    this.router = new Router(context, {
      network,
      listening,
      tunnel: { hostName, helloIntervalMs, retransmits, capabilities },
      endpoint: this.endpoint,
      onRequest: (session, avps, from) => this.placeCall(session, avps, from),
    });
    this.router.setLns(settings.lns);
    this.router.watch(() => this.reconsider());
  }

  get lines(): Line[] {
    return [...this.settingsOf.keys()];
  }

  /** Whether every control message has been acknowledged. */
  get settled(): boolean {
    return this.endpoint.settled;
  }

  /** After `stop`: every modem is on hook and closed. */
  get linesClosed(): boolean {
    return this.lines.every(({ state }) => state === 'offline');
  }

  start(): void {
    for (const upstream of this.router.upstreams) upstream.start();
  }

  /** A line may have a clock of its own, as one that replays a transcript does. */
  addLine(settings: LacLineSettings, open: OpenSerial, context = this.context): Line {
    const line: Line = new Line(context, settings, open, (offer) =>
      this.answer(line, settings, offer),
    );
    this.settingsOf.set(line, settings);
    line.start();
    return line;
  }

  /** Lets go of the line at once. To spare its call, drain it first and wait. */
  removeLine(line: Line): void {
    line.close();
    this.settingsOf.delete(line);
    this.draining.delete(line);
  }

  /** Lowest first. The order is that of `status`, and dialling out hunts from the last. */
  sortLines(rank: (line: Line) => number): void {
    this.settingsOf = new Map([...this.settingsOf].sort(([a], [b]) => rank(a) - rank(b)));
  }

  /** A draining line keeps its call, but neither answers nor dials another. */
  setDraining(line: Line, on: boolean): void {
    if (on) this.draining.add(line);
    else this.draining.delete(line);
    line.reconsider();
  }

  /** New ones start. Changed and removed ones take no new calls, and close after their last. */
  setLns(list: readonly UpstreamSettings[]): void {
    for (const added of this.router.setLns(list)) added.start();
    this.reconsider();
  }

  setDialOut(patterns: readonly string[]): void {
    this.dialOut = patterns;
  }

  status(): Status {
    return {
      lines: this.lines.map((line) => ({
        ...line.status(),
        ...(this.draining.has(line) && { draining: true }),
      })),
      tunnels: this.router.upstreams.map((upstream) => upstream.status()),
    };
  }

  /** Sends CDN for each call and StopCCN for each tunnel, and hangs the modems up. */
  stop(): void {
    for (const upstream of this.router.upstreams) upstream.stop();
    for (const line of this.lines) line.stop();
    this.endpoint.closeAll({ result: StopResult.shuttingDown, message: 'the LAC is stopping' });
  }

  /** Lets go of everything at once. */
  close(): void {
    for (const upstream of this.router.upstreams) upstream.stop();
    for (const line of this.lines) line.close();
    this.endpoint.discardAll();
  }

  private reconsider(): void {
    for (const line of this.settingsOf.keys()) line.reconsider();
  }

  /** What is in doubt is answered, as `IncomingCall` looks at the numbers again at CONNECT. */
  private answer(line: Line, settings: LacLineSettings, offer: Offer): CallHandler | undefined {
    if (this.draining.has(line)) return undefined;
    const { context, router } = this;
    const { cause, rings, calling, called } = offer;
    // The operator's word outranks the line's list.
    const rules = cause === 'operator' ? { ...settings, ignoreCallers: [] } : settings;
    const take = () => new IncomingCall(context, rules, line, router);
    if (cause === 'connect') return take();
    if (cause === 'waiting') {
      return router.candidates(rules, {}).some(({ isUp }) => isUp) ? take() : undefined;
    }

    const numbers = { calling, called: called ?? settings.calledNumber ?? called };
    const candidates = router.candidates(rules, numbers);
    // Caller ID often comes between the first ring and the second, and answering would cut it off.
    if (cause === 'ring' && rings < 2 && awaitsNumbers(rules, numbers, candidates)) {
      return undefined;
    }
    const unwanted = objection(rules, numbers, candidates);
    if (!unwanted) for (const upstream of candidates) upstream.wake();
    if (!unwanted && candidates.some(({ isUp }) => isUp)) return take();
    const { code, message } = unwanted ?? { code: 'no-lns', message: 'no LNS is up' };
    warn(context, settings.name, code, `not answering: ${message}`);
    return undefined;
  }

  private admit(from: Address, avps: Avps): Admission | string {
    if (!this.settings.listening) return 'an LNS may open a tunnel only with --bind';
    const onHost = this.router.upstreams.filter(
      ({ active, addresses }) => active && addresses.includes(from.host),
    );
    const upstream = onHost.find(({ lns }) => lns.address.port === from.port) ?? onHost[0];
    return upstream?.admit(avps) ?? 'it is not a configured LNS';
  }

  private placeCall(session: Session, avps: Avps, from: Upstream): void {
    const refuse = (result: ResultCode) => {
      const request = `${from.lns.name} asked to dial ${quoted(avps.calledNumber ?? '')}`;
      warn(this.context, null, 'dial-refused', `${request}: ${result.message ?? 'refused'}`);
      session.close(result);
    };
    const number = checkDialRequest(this.dialOut, avps);
    if (typeof number !== 'string') return refuse(number);
    // Incoming calls hunt from the first line, so dialling from the last avoids collisions.
    const free = [...this.settingsOf].findLast(
      ([line, settings]) => line.canDial && !this.draining.has(line) && servesLine(from, settings),
    );
    if (!free) return refuse({ result: CdnResult.noFacilitiesNow, message: 'no line is free' });

    const [line, settings] = free;
    const call = new OutgoingCall(this.context, settings, line, { session, lns: from.lns.name });
    session.reply(call);
    line.dial(number, call);
  }
}
