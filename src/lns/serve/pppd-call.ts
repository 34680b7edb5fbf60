import type { EndReason } from '../../core/events.js';
import { quoted } from '../../core/text.js';
import { Code, LCP, lcpCodeOf, parseControl, Protocol, protocolOf } from '../../ppp/lcp.js';
import { LOGIN_OPTIONS } from '../../ppp/login.js';
import type { PppLink, PppPeer } from '../../ppp/ppp-peer.js';
import { checkAddress, type AddressCheckOptions } from './address-check.js';
import { parseConfigureRequest, suggestAuth } from './auth-option.js';
import type { BridgeCall } from './bridge-call.js';
import { Bundle, type Bundles } from './bundles.js';
import { CallerLogin, type Login } from './caller-login.js';
import { parseLogLine } from './pppd-log.js';
import { pppdCommand, type PppdRun, type RunPppd } from './pppd.js';
import type { SecretsEntry } from './secrets.js';
import { requiresMppe } from './unsafe-options.js';

/** Maps the text of pppd's Terminate-Request to an end reason. Other text means `ppp-failed`. */
const TERMINATE_REASONS: [RegExp, EndReason][] = [
  [/authenticat|login failed/i, 'login-failed'],
  [/^Peer not responding/, 'no-response'],
  [/^Link inactive/, 'idle-timeout'],
  [/^Connect time expired/, 'session-timeout'],
  [/^Traffic limit/, 'traffic-limit'],
  // pppd sends this when it gets SIGTERM or SIGHUP.
  [/^User request/, 'operator'],
];

/** CHAP with algorithm 0x81 (RFC 2759 section 2). */
const MS_CHAP_V2 = Buffer.from('c22381', 'hex');

export interface PppdCallOptions extends AddressCheckOptions {
  run: Omit<PppdRun, 'address'>;
  bridge: BridgeCall;
  bundles: Bundles;
  runPppd: RunPppd;
}

/**
 * Runs the pppd for one call, and adds what pppd lacks: a fallback from CHAP to PAP, checks of the
 * caller's address, and the reason why the call ended. docs/serve.md describes each rule.
 */
export class PppdCall implements PppPeer {
  private pppd: PppPeer | undefined;
  private papOnly: boolean;
  private login: CallerLogin;
  private caller: { name: string; entry: SecretsEntry | undefined } | undefined;
  private bundle: { links: Bundle; isOwner: boolean } | undefined;
  private hasCallerSent = false;
  private hadAddress = false;
  /** Whether the cause of the end is known, as it is once either end has terminated LCP. */
  private hasEndCause = false;
  private closing: { done: (() => void) | undefined } | undefined;

  constructor(
    private readonly options: PppdCallOptions,
    private readonly link: PppLink,
  ) {
    this.papOnly = options.run.papOnly ?? false;
    this.login = new CallerLogin(options.run.options);
    this.start();
    if (options.settings.flowControl) {
      options.bridge.setFlowControl((paused) => this.pppd?.setPaused?.(paused));
    }
  }

  receive(frame: Buffer): boolean {
    this.hasCallerSent = true;
    this.hasEndCause ||= lcpCodeOf(frame) === Code.terminateRequest;
    if (!this.pppd || !this.login.onFrameFromCaller(frame)) return true;
    const offered = this.papOnly || this.caller ? undefined : this.login.offered;
    if (offered?.protocol !== 'chap' || !this.options.secrets?.needsPap(offered.user)) {
      return this.pppd.receive(frame);
    }
    // pppd must choose between CHAP and PAP before it knows the user name. The new pppd negotiates
    // LCP again, as an LNS does when it rejects what its LAC negotiated.
    this.papOnly = true;
    this.restart();
    return true;
  }

  close(done?: () => void): void {
    this.closing = { done };
    if (!this.bundle?.isOwner) this.options.lease.unclaim();
    this.bundle?.links.remove(this);
    this.pppd?.close(done);
  }

  private start(): void {
    const { settings, lease, run } = this.options;
    const startedBeforeCaller = !this.hasCallerSent;
    const pppd: PppPeer = this.options.runPppd(
      pppdCommand(settings, { ...run, address: lease.address, papOnly: this.papOnly }),
      { send: (frame) => this.toCaller(frame), ended: (detail) => this.ended(detail) },
      {
        onLog: (line) => this.pppd === pppd && this.onLogLine(line, startedBeforeCaller),
        isStillNeeded: () => Boolean(this.bundle?.isOwner && this.bundle.links.hasLinks),
      },
    );
    this.pppd = pppd;
  }

  /** Replaces pppd with a new one, once the old one has exited. */
  private restart(): void {
    const { pppd } = this;
    this.pppd = undefined;
    this.login = new CallerLogin(this.options.run.options);
    pppd?.close(() => (this.closing ? this.closing.done?.() : this.start()));
  }

  private toCaller(frame: Buffer): void {
    if (this.closing || this.refuseAuthProtocol(frame)) return;
    const terminateReason = terminateReasonOf(frame);
    const problem = checkAddress(this.options, this.caller?.entry, frame, terminateReason);
    if (problem) return this.hangUpWithoutAddress(problem);
    if (terminateReason !== undefined) this.reportTerminateReason(terminateReason);
    const login = this.login.onFrameToCaller(frame);
    if (login) this.identifyCaller(login);
    this.link.send(frame);
  }

  /**
   * Answers a Configure-Request in the caller's place if it asks for a protocol that cannot work. No
   * later option undoes a `require-chap` in an options file. Returns true if it has answered.
   */
  private refuseAuthProtocol(frame: Buffer): boolean {
    const request = parseConfigureRequest(frame);
    if (!request?.auth) return false;
    const lacksKeys =
      request.auth.equals(LOGIN_OPTIONS.chap) && requiresMppe(this.options.run.options);
    const needed = this.papOnly ? LOGIN_OPTIONS.pap : lacksKeys ? MS_CHAP_V2 : request.auth;
    if (request.auth.equals(needed)) return false;
    this.pppd?.receive(suggestAuth(request, needed));
    return true;
  }

  private identifyCaller({ user, protocol }: Login): void {
    const { secrets, bridge } = this.options;
    // A plugin or `allow-ip` can allow other addresses, so the entry is then not authoritative.
    const isEntryAuthoritative = !secrets?.options.find('plugin', 'allow-ip');
    const entry = isEntryAuthoritative ? secrets?.entryFor(user, protocol) : undefined;
    this.caller = { name: user ? quoted(user) : 'the caller', entry };
    bridge.loggedIn({ user, protocol });
  }

  private hangUpWithoutAddress(problem: string): void {
    const { bridge } = this.options;
    bridge.warn('no-address', `hanging up on ${this.caller?.name ?? 'the caller'}: ${problem}`);
    bridge.setDisconnectCause({ reason: 'no-address', detail: problem });
    this.link.ended(problem);
  }

  private reportTerminateReason(terminateReason: string): void {
    // With MPPE, this text replaces any other, and only the log has the true reason.
    if (this.hasEndCause && terminateReason === 'MPPE disabled') return;
    this.hasEndCause = true;
    // This is not a failure: pppd sends it when a caller closes IPCP before hanging up.
    if (this.hadAddress && terminateReason.startsWith('No network protocols')) return;
    const [, reason = 'ppp-failed'] =
      TERMINATE_REASONS.find(([text]) => text.test(terminateReason)) ?? [];
    this.setEndCause(reason, terminateReason);
  }

  /** `text` is pppd's own description of the cause. */
  private setEndCause(reason: EndReason, text: string): void {
    this.hasEndCause = true;
    this.options.bridge.setDisconnectCause({ reason, detail: `pppd: ${text}` });
  }

  private onLogLine(line: string, startedBeforeCaller: boolean): void {
    const { bridge } = this.options;
    const logEvent = parseLogLine(line);
    switch (logEvent?.kind) {
      case 'lcp-timeout':
        // pppd waits only 30 s for a caller's first frame. The bridge has a longer limit, which
        // does not count holds, so another pppd takes over.
        if (startedBeforeCaller && !this.caller && !this.hadAddress && !this.closing) {
          return this.restart();
        }
        return bridge.warn('program', `pppd: ${line}`);
      case 'error':
        return bridge.warn('program', `pppd: ${line}`);
      case 'number-refused':
        this.setEndCause('login-failed', line);
        return bridge.warn('login-failed', `pppd: ${line}`);
      case 'login-failed':
        return bridge.warn('login-failed', `pppd: ${line}`);
      case 'closing':
        return this.setEndCause(logEvent.reason, line);
      case 'link-down':
        // End the call now. pppd exits only after its scripts finish, and the line need not wait.
        return this.ended('pppd gave up the link');
      case 'address':
        return this.onAddress(logEvent.address);
      case 'bundle-created':
      case 'bundle-joined':
        return this.joinBundle(logEvent.name, logEvent.kind === 'bundle-created');
      case undefined:
        return;
    }
  }

  /** If the caller omits the IP-Address option in IPCP, only pppd's log shows its address. */
  private onAddress(address: string): void {
    const { lease, bridge } = this.options;
    if (this.closing) return;
    this.hadAddress = true;
    if (!lease.tryClaim(address)) {
      this.hangUpWithoutAddress(
        `another call has ${address}; give each call an address of its own`,
      );
    } else if (this.bundle) this.bundle.links.setAddress(address);
    else bridge.setAddress(address);
  }

  private joinBundle(name: string, isOwner: boolean): void {
    const { bundles, lease, bridge } = this.options;
    if (this.closing) return;
    if (isOwner) bundles.set(name, new Bundle(lease));
    const links = bundles.get(name);
    this.bundle = links && { links, isOwner };
    links?.add(this, (address) => bridge.setAddress(address));
  }

  private ended(detail: string): void {
    if (this.closing) return;
    if (!this.hasEndCause) this.options.bridge.setDisconnectCause({ reason: 'ppp-failed', detail });
    this.link.ended(detail);
  }
}

/** Returns the text of an LCP or IPCP Terminate-Request, or undefined for any other frame. */
function terminateReasonOf(frame: Buffer): string | undefined {
  const protocol = protocolOf(frame);
  const packet = protocol === LCP || protocol === Protocol.ipcp ? parseControl(frame) : undefined;
  return packet?.code === Code.terminateRequest ? packet.data.toString('latin1') : undefined;
}
