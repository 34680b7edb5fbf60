import type { CallEnd, EndReason, LoginProtocol } from '../../core/events.js';
import { quoted } from '../../core/text.js';
import { parseCallerAddress, CallerWatcher } from '../../ppp/caller-watcher.js';
import { Code, LCP, lcpCodeOf, parseControl, Protocol, protocolOf } from '../../ppp/lcp.js';
import { parseLogin } from '../../ppp/login.js';
import type { PppLink, PppPeer } from '../../ppp/ppp-peer.js';
import type { Lease } from '../address-pool.js';
import type { Warn } from './host.js';
import { pppdCommand, parseLogLine, type PppdSettings } from './pppd.js';
import { allowsSomeAddress, type SecretsEntry, type PppdSecrets } from './secrets.js';

/** Maps the text of pppd's Terminate-Request to an end reason. Other text means `ppp-failed`. */
const TERMINATE_REASONS: [RegExp, EndReason][] = [
  [/authenticat|login failed/i, 'login-failed'],
  [/^Peer not responding/, 'no-response'],
  [/^(?:Link inactive|Connect time expired|Traffic limit|User request)/, 'peer-closed'],
];

/** Passes information that L2TP does not carry to the bridge's side of the same call. */
export interface CallReporter {
  warn: Warn;
  setAddress(address: string): void;
  setDisconnectCause(cause: CallEnd): void;
  /** Gives the bridge's queue a function that stops and restarts pppd's output. */
  setFlowControl(flowControl: (paused: boolean) => void): void;
}

export interface PppdCallOptions {
  settings: PppdSettings;
  /** Undefined when pppd does not authenticate callers. */
  secrets: PppdSecrets | undefined;
  lease: Lease;
  report: CallReporter;
  run(words: string[], link: PppLink, onLog: (line: string) => void): PppPeer;
}

/**
 * Runs the pppd for one call, and adds what pppd lacks: a fallback from CHAP to PAP, checks of the
 * caller's address, and the reason why the call ended. docs/serve.md describes each rule.
 */
export class PppdCall implements PppPeer {
  private pppd: PppPeer | undefined;
  private papOnly = false;
  private caller: { name: string; line: SecretsEntry | undefined } | undefined;
  private readonly watcher = new CallerWatcher({
    loggedIn: (user, protocol) => this.identifyCaller(user, protocol),
    loginRefused: () => undefined,
    setAddress: () => undefined,
  });
  private hadAddress = false;
  /** Whether either end has sent an LCP Terminate-Request. */
  private terminated = false;
  private closing: { done: (() => void) | undefined } | undefined;

  constructor(
    private readonly options: PppdCallOptions,
    private readonly link: PppLink,
  ) {
    this.start();
    if (options.settings.flowControl) {
      options.report.setFlowControl((paused) => this.pppd?.setPaused?.(paused));
    }
  }

  receive(frame: Buffer): boolean {
    this.watcher.onFrameFromCaller(frame);
    this.terminated ||= lcpCodeOf(frame) === Code.terminateRequest;
    const login = this.papOnly || this.caller ? undefined : parseLogin(frame);
    const isChapResponse = login?.protocol === 'chap' && login.kind === 'offer';
    if (isChapResponse && this.options.secrets?.needsPap(login.name)) this.restartWithPap();
    return this.pppd?.receive(frame) ?? true;
  }

  close(done?: () => void): void {
    this.closing = { done };
    this.options.lease.unclaim();
    this.pppd?.close(done);
  }

  private start(): void {
    const { settings, lease } = this.options;
    const pppd: PppPeer = this.options.run(
      pppdCommand(settings, lease.address, this.papOnly),
      { send: (frame) => this.toCaller(frame), ended: (detail) => this.ended(detail) },
      (line) => this.pppd === pppd && this.onLogLine(line),
    );
    this.pppd = pppd;
  }

  /**
   * Replaces pppd with one that requires PAP. pppd must choose between CHAP and PAP before it knows
   * the user name. The new pppd renegotiates LCP, as an LNS does when it rejects what its LAC
   * negotiated.
   */
  private restartWithPap(): void {
    const { pppd } = this;
    this.papOnly = true;
    this.pppd = undefined;
    pppd?.close(() => (this.closing ? this.closing.done?.() : this.start()));
  }

  private identifyCaller(user: string | undefined, protocol: LoginProtocol): void {
    const { secrets } = this.options;
    // A plugin or `allow-ip` can allow other addresses, so the entry is then not authoritative.
    const isEntryAuthoritative = user !== undefined && !secrets?.options.find('plugin', 'allow-ip');
    const entry = isEntryAuthoritative ? secrets?.entryFor(user, protocol) : undefined;
    this.caller = { name: user === undefined ? 'the caller' : quoted(user), line: entry };
  }

  private toCaller(frame: Buffer): void {
    if (this.closing) return;
    const terminateReason = terminateReasonOf(frame);
    const problem = this.addressProblem(frame, terminateReason);
    if (problem) return this.hangUpWithoutAddress(problem);
    if (terminateReason !== undefined) this.reportTerminateReason(terminateReason);
    this.watcher.onFrameToCaller(frame);
    this.link.send(frame);
  }

  /**
   * Returns why the caller cannot have an IPv4 address, if so. Such a call must be hung up here,
   * because pppd would keep the link up for IPv6CP.
   */
  private addressProblem(frame: Buffer, terminateReason: string | undefined): string | undefined {
    const entry = this.caller?.line;
    const location = entry?.location ?? 'its line in the secrets';
    if (entry && !allowsSomeAddress(entry)) {
      return `${location} allows no address; to let the caller in, put " *" after the password`;
    }
    if (protocolOf(frame) !== Protocol.ipcp) return undefined;
    const { lease, secrets, settings } = this.options;
    if (terminateReason?.startsWith('Unauthorized')) {
      return `${location} does not allow ${lease.address}; put "*" or one address after the password`;
    }
    if (terminateReason !== undefined) return `pppd has closed IPCP: ${terminateReason}`;
    const address = parseCallerAddress(frame, [Code.configureAck, Code.configureNak]);
    if (address === undefined) return undefined;
    const isReserved = address === lease.offered && secrets?.fixedAddresses.has(address);
    if (isReserved && !entry?.fixed.includes(address)) {
      return 'all free addresses in the pool are fixed addresses of other users; make it larger';
    }
    if (address !== settings.localAddress && lease.tryClaim(address)) return undefined;
    const holder = address === settings.localAddress ? 'this machine' : 'another call';
    return `${holder} has ${address}, which ${location} assigns; give each call an address of its own`;
  }

  private hangUpWithoutAddress(problem: string): void {
    const { report } = this.options;
    report.warn('no-address', `hanging up on ${this.caller?.name ?? 'the caller'}: ${problem}`);
    report.setDisconnectCause({ reason: 'no-address', detail: problem });
    this.link.ended(problem);
  }

  private reportTerminateReason(terminateReason: string): void {
    this.terminated = true;
    // This is not a failure: pppd sends it when a caller closes IPCP before hanging up.
    if (this.hadAddress && terminateReason.startsWith('No network protocols')) return;
    const [, reason = 'ppp-failed'] =
      TERMINATE_REASONS.find(([text]) => text.test(terminateReason)) ?? [];
    this.options.report.setDisconnectCause({ reason, detail: `pppd: ${terminateReason}` });
  }

  private onLogLine(line: string): void {
    const { report } = this.options;
    const logEvent = parseLogLine(line);
    if (logEvent?.kind === 'error') report.warn(logEvent.code, `pppd: ${line}`);
    if (this.closing) return;
    // End the call now. pppd exits only after its scripts finish, and the line need not wait.
    if (logEvent?.kind === 'link-down') this.ended('pppd gave up the link');
    if (logEvent?.kind !== 'address') return;
    this.hadAddress = true;
    // If the caller omits the IP-Address option in IPCP, only this log line shows its address.
    if (this.options.lease.tryClaim(logEvent.address)) report.setAddress(logEvent.address);
    else {
      this.hangUpWithoutAddress(
        `another call has ${logEvent.address}; give each call an address of its own`,
      );
    }
  }

  private ended(detail: string): void {
    if (!this.terminated) this.options.report.setDisconnectCause({ reason: 'ppp-failed', detail });
    this.link.ended(detail);
  }
}

/** Returns the text of an LCP or IPCP Terminate-Request, or undefined for any other frame. */
function terminateReasonOf(frame: Buffer): string | undefined {
  const protocol = protocolOf(frame);
  const packet = protocol === LCP || protocol === Protocol.ipcp ? parseControl(frame) : undefined;
  return packet?.code === Code.terminateRequest ? packet.data.toString('latin1') : undefined;
}
