import { emit, warn, type Context } from '../core/context.js';
import type { Parties } from '../core/events.js';
import { formatAddress, type Address, type Network } from '../core/network.js';
import type { Status, TunnelStatus } from '../core/status.js';
import { Bearer, Framing, framingTypeFor, type Avps } from '../l2tp/avps.js';
import { Endpoint, type Admission } from '../l2tp/endpoint.js';
import type { TunnelSettings } from '../l2tp/handshake.js';
import { supportsMdmst } from '../l2tp/hold-capability.js';
import { serialNumbers } from '../l2tp/ids.js';
import { CdnResult, GeneralError, StopResult } from '../l2tp/result-codes.js';
import type { Session } from '../l2tp/session.js';
import type { Tunnel, TunnelOwner } from '../l2tp/tunnel.js';
import type { AddressPool } from './address-pool.js';
import { LnsCall, type HeldData, type StartPpp } from './lns-call.js';

/** The AVPs that advertise RFC 3573 support. `none` imitates an LNS without that support. */
const ADVERTISEMENTS = {
  rfc3573: { modemOnHoldCapable: true },
  vendor529: { vendor529HoldCapable: true },
  none: {},
} satisfies Record<string, Avps>;

export const LNS_LIMITS = { maxTunnels: 64, maxHalfOpen: 32, maxSessions: 1024 };

export interface LnsServerSettings extends Omit<TunnelSettings, 'capabilities'> {
  advertise: keyof typeof ADVERTISEMENTS;
  graceMs: number;
  heldData?: HeldData;
  sli?: boolean;
  maxTunnels: number;
  maxHalfOpen: number;
  maxSessions: number;
  /** Whether a LAC at this IP address may open a tunnel. */
  allows: (host: string) => boolean;
  pool: AddressPool | undefined;
  startPpp: StartPpp;
}

/**
 * An LNS with RFC 3573 support. Accepts tunnels and sessions up to the configured limits, and
 * creates an `LnsCall` for each session.
 */
export class Lns implements TunnelOwner {
  readonly role = 'lns';
  /** While set, new calls are refused, so that a LAC tries its next LNS. Tunnels stay up. */
  draining = false;
  private readonly endpoint: Endpoint;
  private readonly established = new Set<Tunnel>();
  private readonly halfOpen = new Set<Tunnel>();
  /**
   * A call stays in this set until its PPP peer has closed, so that `maxSessions` also limits the
   * number of PPP processes.
   */
  private readonly calls = new Set<LnsCall>();
  private readonly nextSerialNumber: () => number;
  private sessionCount = 0;
  private stopping = false;

  constructor(
    private readonly context: Context,
    private settings: LnsServerSettings,
    network: Network,
  ) {
    this.nextSerialNumber = serialNumbers(context.clock.date(), 'lns');
    this.endpoint = new Endpoint(context, { network, admit: (from) => this.admit(from) });
  }

  get sessions(): number {
    return this.calls.size;
  }

  /** Whether `stop` has finished: the tunnels have closed, and every PPP program has exited. */
  get stopped(): boolean {
    return this.endpoint.allAcknowledged && this.calls.size === 0;
  }

  /** Returns the status in the bridge's format, with each session listed as a line. */
  status(): Status {
    return {
      lines: [...this.calls].map((call) => call.status()),
      tunnels: [...this.established].map((tunnel) => this.tunnelStatus(tunnel)),
    };
  }

  /** Hangs up the named session. Returns false if no session has that name. */
  hangUp(name: string): boolean {
    const call = [...this.calls].find((candidate) => candidate.name === name);
    call?.hangUp({ reason: 'operator' });
    return call !== undefined;
  }

  /**
   * Applies the settings to new tunnels and calls. Keeps the old pool, which tracks the allocated
   * addresses.
   */
  reconfigure(settings: LnsServerSettings): void {
    this.settings = { ...settings, pool: this.settings.pool };
  }

  /**
   * Sends an OCRQ for `number` to the most recently connected LAC that can dial. Returns false if
   * there is no such LAC, or the LNS cannot take another call.
   */
  dial(number: string): boolean {
    const canDial = ({ peerAvps }: Tunnel) => (peerAvps.bearerCapabilities ?? 0) & Bearer.analog;
    const tunnel = [...this.established].findLast(canDial);
    const callSerialNumber = this.nextSerialNumber();
    const parties = { direction: 'outgoing', calling: null, called: number } as const;
    const call = tunnel && this.createCall(tunnel, parties, callSerialNumber);
    if (!call || typeof call === 'string') return false;
    const avps = {
      callSerialNumber,
      minimumBps: 300,
      maximumBps: 56_000,
      bearerType: Bearer.analog,
      framingType: framingTypeFor(tunnel.peerAvps),
      calledNumber: number,
    };
    call.session = tunnel.sessions.request('OCRQ', avps, call);
    return true;
  }

  stop(): void {
    this.stopping = true;
    for (const call of [...this.calls]) call.hangUp({ reason: 'shutdown' });
    this.endpoint.closeAll({ result: StopResult.shuttingDown, message: 'the LNS is stopping' });
  }

  /** Discards all tunnels immediately, without notifying the LACs. */
  close(): void {
    this.stopping = true;
    this.endpoint.discardAll();
  }

  onTunnelUp(tunnel: Tunnel): void {
    if (this.established.size >= this.settings.maxTunnels) {
      return tunnel.close({
        result: StopResult.generalError,
        error: GeneralError.noResources,
        message: 'too many tunnels',
      });
    }
    this.halfOpen.delete(tunnel);
    this.established.add(tunnel);
    emit(this.context, null, {
      event: 'tunnel-up',
      peer: formatAddress(tunnel.peer),
      hostName: tunnel.peerAvps.hostName ?? '',
      rfc3573: supportsMdmst(tunnel.settings.capabilities),
    });
  }

  onTunnelDown(tunnel: Tunnel, reason: string): void {
    const peer = formatAddress(tunnel.peer);
    if (this.established.delete(tunnel)) {
      emit(this.context, null, { event: 'tunnel-down', peer, reason });
    } else if (this.halfOpen.delete(tunnel) && !this.stopping) {
      warn(this.context, null, 'tunnel-refused', `no tunnel with ${peer}: ${reason}`);
    }
  }

  onSessionRequest(session: Session, avps: Avps): void {
    const { callingNumber, calledNumber, callSerialNumber = null } = avps;
    const parties: Parties = {
      direction: 'incoming',
      calling: callingNumber?.length ? callingNumber : null,
      called: calledNumber?.length ? calledNumber : null,
    };
    const call = this.createCall(session.tunnel, parties, callSerialNumber);
    if (typeof call === 'string') {
      warn(this.context, null, 'session-refused', `refused a call: ${call}`);
      return session.close({ result: CdnResult.noFacilitiesNow, message: call });
    }
    call.session = session;
    session.reply(call);
  }

  private tunnelStatus({ peer, peerAvps, settings, sessions }: Tunnel): TunnelStatus {
    return {
      peer: formatAddress(peer),
      state: 'up',
      hostName: peerAvps.hostName ?? null,
      rfc3573: supportsMdmst(settings.capabilities),
      sessions: sessions.size,
      problem: null,
    };
  }

  private admit(from: Address): Admission | string {
    const { allows, maxTunnels, maxHalfOpen, advertise } = this.settings;
    if (this.stopping) return 'the LNS is stopping';
    if (!allows(from.host)) return 'its address is not on the --allow list';
    if (this.established.size >= maxTunnels) return 'the --max-tunnels limit is reached';
    if (this.halfOpen.size >= maxHalfOpen) {
      // Discard the oldest half-open tunnel. Otherwise a few forged SCCRQs could lock out every
      // real LAC.
      const [oldest] = this.halfOpen;
      oldest?.discard('the --max-half-open limit is reached');
    }
    const capabilities = {
      framingCapabilities: Framing.async | Framing.sync,
      ...ADVERTISEMENTS[advertise],
    };
    return {
      owner: this,
      settings: { ...this.settings, capabilities },
      onCreated: (tunnel) => this.halfOpen.add(tunnel),
    };
  }

  fullReason(): string | undefined {
    const { maxSessions, pool } = this.settings;
    if (this.calls.size >= maxSessions) return 'the session limit is reached';
    return pool?.isExhausted ? 'the address pool is empty' : undefined;
  }

  /** Returns the new call, or the reason why the LNS cannot take it. */
  private createCall(
    tunnel: Pick<Tunnel, 'peer'>,
    parties: Parties,
    callSerialNumber: number | null,
  ): LnsCall | string {
    const { pool, graceMs, heldData = 'pass', sli = true, startPpp } = this.settings;
    if (this.draining) return 'the LNS is draining';
    const fullReason = this.fullReason();
    if (fullReason) return fullReason;
    const lease = pool?.allocate();
    const call: LnsCall = new LnsCall(this.context, {
      graceMs,
      heldData,
      sli,
      startPpp,
      callSerialNumber,
      details: {
        ...parties,
        lease,
        session: ++this.sessionCount,
        lac: formatAddress(tunnel.peer),
      },
      onFinished: () => {
        this.calls.delete(call);
        lease?.release();
      },
    });
    this.calls.add(call);
    return call;
  }
}
