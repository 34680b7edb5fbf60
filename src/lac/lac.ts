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
import type { CallHandler } from '../modem/data/connection.js';
import { Line } from '../modem/line.js';
import type { LineSettings } from '../modem/line-settings.js';
import type { BridgeSettings } from './bridge.js';
import { checkDialRequest } from './dial-policy.js';
import { IncomingCall, type Router } from './incoming-call.js';
import { OutgoingCall } from './outgoing-call.js';
import { Upstream, type LnsSettings } from './upstream.js';

export interface LacSettings extends Pick<
  TunnelSettings,
  'hostName' | 'helloIntervalMs' | 'retransmits'
> {
  lns: readonly LnsSettings[];
  /** Whether the configured LNSs may open tunnels to us. */
  listening: boolean;
  dialOut: readonly string[];
  trace: boolean;
}

export interface LacLineSettings extends LineSettings, BridgeSettings {
  /** The names of the LNSs that serve this line. Empty for all. */
  lnsNames: readonly string[];
}

/** The access concentrator: its lines, its LNSs, and which call goes where. */
export class Lac implements Router {
  private readonly settingsOf = new Map<Line, LacLineSettings>();
  private readonly endpoint: Endpoint;
  private readonly upstreams: Upstream[];
  private serialNumber: number;

  constructor(
    private readonly context: Context,
    private readonly settings: LacSettings,
    network: Network,
  ) {
    const { hostName, helloIntervalMs, retransmits, listening, trace } = settings;
    const capabilities = {
      framingCapabilities: Framing.async,
      bearerCapabilities: Bearer.analog,
    };
    // From the time of day, so that serial numbers keep rising across restarts.
    this.serialNumber = Math.floor(context.clock.date().getTime() / 1000);
    this.endpoint = new Endpoint(context, {
      network,
      trace,
      admit: (from, avps) => this.admit(from, avps),
    });
    this.upstreams = settings.lns.map(
      (lns) =>
        new Upstream(context, {
          lns,
          network,
          listening,
          tunnel: { hostName, helloIntervalMs, retransmits, capabilities },
          endpoint: this.endpoint,
          onRequest: (session, avps, from) => this.placeCall(session, avps, from),
        }),
    );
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
    for (const upstream of this.upstreams) upstream.connect();
  }

  /** A line may have a clock of its own, as one that replays a transcript does. */
  addLine(settings: LacLineSettings, open: OpenSerial, context = this.context): Line {
    const line: Line = new Line(context, settings, open, () => this.answer(line, settings));
    this.settingsOf.set(line, settings);
    line.start();
    return line;
  }

  status(): Status {
    return {
      lines: this.lines.map((line) => line.status()),
      tunnels: this.upstreams.map((upstream) => upstream.status()),
    };
  }

  candidates(line: Line): Upstream[] {
    const load = (upstream: Upstream) => upstream.tunnel?.sessions.size ?? 0;
    return this.upstreams
      .filter((upstream) => upstream.tunnel && this.serves(upstream, line))
      .sort(
        (a, b) =>
          a.lns.preference - b.lns.preference || load(a) - load(b) || a.lastAskedAt - b.lastAskedAt,
      );
  }

  nextSerialNumber(): number {
    return (this.serialNumber = (this.serialNumber + 1) >>> 0);
  }

  /** Sends CDN for each call and StopCCN for each tunnel, and hangs the modems up. */
  stop(): void {
    for (const upstream of this.upstreams) upstream.stop();
    for (const line of this.lines) line.stop();
    this.endpoint.closeAll({ result: StopResult.shuttingDown, message: 'the LAC is stopping' });
  }

  /** Lets go of everything at once. */
  close(): void {
    for (const upstream of this.upstreams) upstream.stop();
    for (const line of this.lines) line.close();
    this.endpoint.discardAll();
  }

  private serves({ lns }: Upstream, line: Line): boolean {
    const names = this.settingsOf.get(line)?.lnsNames ?? [];
    return names.length === 0 || names.includes(lns.name);
  }

  private answer(line: Line, settings: LacLineSettings): CallHandler | undefined {
    if (this.candidates(line).length > 0) {
      return new IncomingCall(this.context, settings, line, this);
    }
    warn(this.context, settings.name, 'no-lns', 'not answering: no LNS is up');
    return undefined;
  }

  private admit(from: Address, avps: Avps): Admission | string {
    if (!this.settings.listening) return 'an LNS may open a tunnel only with --bind';
    const onHost = this.upstreams.filter(({ addresses }) => addresses.includes(from.host));
    const upstream = onHost.find(({ lns }) => lns.address.port === from.port) ?? onHost[0];
    return upstream?.admit(avps) ?? 'it is not a configured LNS';
  }

  private placeCall(session: Session, avps: Avps, from: Upstream): void {
    const refuse = (result: ResultCode) => {
      const request = `${from.lns.name} asked to dial ${quoted(avps.calledNumber ?? '')}`;
      warn(this.context, null, 'dial-refused', `${request}: ${result.message ?? 'refused'}`);
      session.close(result);
    };
    const number = checkDialRequest(this.settings.dialOut, avps);
    if (typeof number !== 'string') return refuse(number);
    // Incoming calls hunt from the first line, so dialling from the last avoids collisions.
    const free = [...this.settingsOf].findLast(
      ([line]) => line.state === 'idle' && this.serves(from, line),
    );
    if (!free) return refuse({ result: CdnResult.noFacilitiesNow, message: 'no line is free' });

    const [line, settings] = free;
    const call = new OutgoingCall(this.context, settings, line, { session, lns: from.lns.name });
    session.reply(call);
    line.dial(number, call);
  }
}
