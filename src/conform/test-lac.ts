import type { Context } from '../core/context.js';
import type { Address, Network } from '../core/network.js';
import { LAC_CAPABILITIES } from '../l2tp/avps.js';
import { Endpoint } from '../l2tp/endpoint.js';
import { TUNNEL_DEFAULTS } from '../l2tp/handshake.js';
import { CdnResult, isClear, StopResult } from '../l2tp/result-codes.js';
import type { Session } from '../l2tp/session.js';
import type { Tunnel, TunnelOwner } from '../l2tp/tunnel.js';
import type { Credentials } from '../ppp/login-client.js';
import { judgeCapability, type Capability } from './capability.js';
import type { ConformLogin } from './report.js';
import { pause, waitUntil, type Script } from './script.js';
import { TestCall } from './test-call.js';
import { Wire } from './wire.js';

/** How long to wait for a reply. A control message is sent at 0, 1, 3 and 7 s (RFC 2661 section 5.8). */
export const REPLY_MS = { first: 7500, usual: 3500, short: 1500 };
/** How long an LNS gets to react to a message that it has acknowledged. */
export const REACTION_MS = 100;
const DNS_MS = 15_000;
const MAX_ADDRESSES = 3;
const LCP_MS = 8000;
const LOGIN_MS = 12_000;
/** An LNS may refuse a call until the last one's address or login is free again. */
const CALL_ATTEMPTS = 3;
const CALL_RETRY_MS = 1000;

const TEST_IS_OVER = { result: StopResult.clear, message: 'the conformance test is over' };
const NO_ANSWER =
  'no answer; check the address, the allow list of the LNS, and that UDP gets through';

export interface TestLacSettings {
  lns: Address;
  hostName: string;
  secret: Buffer | undefined;
  credentials: Credentials | undefined;
}

/** The LAC of the test. It keeps one tunnel and one call, and replaces each when it has ended. */
export class TestLac implements TunnelOwner {
  readonly role = 'lac';
  readonly wire: Wire;
  tunnel: Tunnel | undefined;
  /** Why the current tunnel went down, and whether the LNS closed it without an error. */
  tunnelEnd: { reason: string; cleared: boolean } | undefined;
  login: ConformLogin | undefined;
  /** What the SCCRP of the first tunnel advertised. */
  capability: Capability | undefined;
  /** How long to wait for a reply. The test shortens it once the LNS has failed by silence. */
  replyMs = REPLY_MS.usual;
  private readonly endpoint: Endpoint;
  private call: TestCall | undefined;
  private callCount = 0;
  /** What the first call showed. Later calls do not wait for what that one did not get. */
  private firstCall: { hasLcp: boolean; answersEchoes: boolean } | { problem: string } | undefined;

  constructor(
    private readonly context: Context,
    network: Network,
    private readonly settings: TestLacSettings,
  ) {
    this.wire = new Wire(network);
    const admit = () => 'the test accepts no tunnels';
    this.endpoint = new Endpoint(context, { network: this.wire, admit });
  }

  /** The end of a message about a problem that the login may explain. */
  get loginHint(): string {
    if (this.login === 'missing') {
      return '; it asks for a login, so give --user and --password-file';
    }
    const hasNoLcp = this.settings.credentials && this.login === undefined;
    return hasNoLcp ? '; check that it allows PAP, or CHAP with MD5' : '';
  }

  /** An LNS may also refuse a login by ending the call, without an answer. */
  private get hasLoginFailed(): boolean {
    return this.login === 'refused' || this.login === 'unanswered';
  }

  /** Opens the first tunnel, to any of the LNS's addresses. Returns the problem if there is none. */
  *connect(): Script<string | undefined> {
    const { host, port } = this.settings.lns;
    const lookup: { result?: string[] | Error } = {};
    this.wire.resolve(host, (result) => (lookup.result = result));
    yield* waitUntil(() => lookup.result !== undefined, DNS_MS);
    const { result = new Error(`DNS gave no answer for ${host}; give an IP address`) } = lookup;
    if (result instanceof Error) return result.message;
    for (const address of result.slice(0, MAX_ADDRESSES)) {
      const problem = yield* this.openTunnel({ host: address, port }, REPLY_MS.first);
      if (problem !== NO_ANSWER) return problem;
    }
    return NO_ANSWER;
  }

  /** Returns the current call, or else a new one, or else the reason why there is none. */
  *getCall(): Script<TestCall | string> {
    if (this.call?.isUp) return this.call;
    if (this.firstCall && 'problem' in this.firstCall) return this.firstCall.problem;
    let problem = '';
    for (let attempt = 1; attempt <= CALL_ATTEMPTS; attempt++) {
      const tunnel = yield* this.getTunnel();
      if (typeof tunnel === 'string') return `no new tunnel came up: ${tunnel}`;
      const call = yield* this.openCall(tunnel);
      if (typeof call !== 'string') return call;
      problem = call;
      // Do not repeat a failed login, because that could lock the account.
      if (this.hasLoginFailed) this.firstCall = { problem };
      if (this.hasLoginFailed || attempt === CALL_ATTEMPTS) break;
      yield* pause(CALL_RETRY_MS);
    }
    this.firstCall ??= { problem };
    return problem;
  }

  /** Ends the current call. If the LNS has stopped acknowledging, ends the tunnel instead. */
  *endCall(): Script<void> {
    const { tunnel } = this;
    this.wire.deliverCdns();
    if (tunnel?.state !== 'established') return;
    if (tunnel.backlog === 0) {
      this.call?.hangUp();
      if (yield* waitUntil(() => tunnel.backlog === 0, this.replyMs)) return;
    }
    tunnel.abort(TEST_IS_OVER);
    yield* pause(REACTION_MS);
  }

  *close(): Script<void> {
    const { endpoint } = this;
    this.replyMs = REPLY_MS.short;
    // After an interruption, a message or the reply to an SCCRQ may still be on its way.
    yield* waitUntil(() => endpoint.allAcknowledged, REPLY_MS.short);
    yield* this.endCall();
    endpoint.closeAll(TEST_IS_OVER);
    yield* waitUntil(() => endpoint.allAcknowledged, REPLY_MS.usual);
    endpoint.discardAll();
  }

  onTunnelUp(): void {
    // `openTunnel` watches the tunnel's state.
  }

  onTunnelDown(tunnel: Tunnel, reason: string, stopResult: number | undefined): void {
    if (tunnel === this.tunnel) this.tunnelEnd = { reason, cleared: isClear(stopResult) };
  }

  onSessionRequest(session: Session): void {
    session.close({
      result: CdnResult.noFacilities,
      message: 'this LAC is a test, with no modems',
    });
  }

  private *getTunnel(): Script<Tunnel | string> {
    const old = this.tunnel;
    if (old?.state === 'established') return old;
    // The LNS may have moved its last tunnel to another port, so start from the configured one.
    const peer = { host: old?.peer.host ?? '', port: this.settings.lns.port };
    return (yield* this.openTunnel(peer, this.replyMs)) ?? this.tunnel ?? NO_ANSWER;
  }

  /** Returns the problem if the tunnel does not come up. */
  private *openTunnel(peer: Address, waitMs: number): Script<string | undefined> {
    const { hostName, secret } = this.settings;
    const settings = { ...TUNNEL_DEFAULTS, hostName, secret, capabilities: LAC_CAPABILITIES };
    const tunnel = (this.tunnel = this.endpoint.create(peer, { settings, owner: this }));
    const isDown = () => tunnel.state === 'closing';
    const isUp = () => tunnel.state === 'established' && tunnel.backlog === 0;
    tunnel.open();
    yield* waitUntil(() => isDown() || tunnel.state === 'established', waitMs);
    if (tunnel.state === 'wait-ctl-reply') {
      tunnel.discard(NO_ANSWER);
    } else if (yield* waitUntil(() => isDown() || isUp(), waitMs)) {
      // An LNS may acknowledge our SCCCN, and then refuse it.
      yield* waitUntil(isDown, REACTION_MS);
    } else {
      tunnel.abort({ result: StopResult.generalError, message: 'the SCCCN was not acknowledged' });
    }
    if (!isDown()) this.checkCapability(tunnel);
    return isDown() ? this.tunnelEnd?.reason : undefined;
  }

  /** Closes a later tunnel that lacks the first one's capability, because it may get no MDMST. */
  private checkCapability(tunnel: Tunnel): void {
    const capability = judgeCapability(this.wire.sccrp, this.settings.secret);
    this.capability ??= capability;
    if (this.capability.forms.every((form) => capability.forms.includes(form))) return;
    tunnel.close({ ...TEST_IS_OVER, message: 'the LNS no longer advertises RFC 3573' });
  }

  private *openCall(tunnel: Tunnel): Script<TestCall | string> {
    const { credentials } = this.settings;
    const call = (this.call = new TestCall(this.context, tunnel, ++this.callCount, credentials));
    const hasEnded = () => call.end !== undefined;
    const waitMs = this.callCount === 1 ? REPLY_MS.first : this.replyMs;
    if (!(yield* waitUntil(() => hasEnded() || (call.isUp && tunnel.backlog === 0), waitMs))) {
      yield* this.endCall();
      return 'the LNS did not answer the ICRQ or the ICCN of a call';
    }

    const known = this.firstCall && 'hasLcp' in this.firstCall ? this.firstCall : undefined;
    const hasLcp = () => call.login !== undefined;
    yield* waitUntil(() => hasEnded() || hasLcp(), known?.hasLcp === false ? 0 : LCP_MS);
    yield* waitUntil(() => hasEnded() || call.login !== 'unanswered', LOGIN_MS);
    this.login = call.login ?? this.login;
    if (this.hasLoginFailed) {
      yield* this.endCall();
      const verb = this.login === 'refused' ? 'refused' : 'did not accept';
      return `the LNS ${verb} the login; check --user and the password`;
    }
    call.answersEchoes = known?.answersEchoes !== false && (yield* call.echo(this.replyMs));
    if (call.end !== undefined) return `before any MDMST, ${call.end}${this.loginHint}`;
    this.firstCall ??= { hasLcp: hasLcp(), answersEchoes: call.answersEchoes };
    return call;
  }
}
