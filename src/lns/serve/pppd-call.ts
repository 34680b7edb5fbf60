import type { CallEnd, EndReason, LoginProtocol } from '../../core/events.js';
import { quoted } from '../../core/text.js';
import { parseCallerAddress, CallerWatcher } from '../../ppp/caller-watcher.js';
import { Code, LCP, lcpCodeOf, parseControl, Protocol, protocolOf } from '../../ppp/lcp.js';
import { parseLogin } from '../../ppp/login.js';
import type { PppLink, PppPeer } from '../../ppp/ppp-peer.js';
import type { Lease } from '../address-pool.js';
import type { Warn } from './host.js';
import { pppdCommand, readLog, type PppdSettings } from './pppd.js';
import { allowsAddress, type Login, type Secrets } from './secrets.js';

/** Maps the text of pppd's Terminate-Request to an end reason. Other text means `ppp-failed`. */
const FAREWELLS: [RegExp, EndReason][] = [
  [/authenticat|login failed/i, 'login-failed'],
  [/^Peer not responding/, 'no-response'],
  [/^(?:Link inactive|Connect time expired|Traffic limit|User request)/, 'peer-closed'],
];

/** Passes information that L2TP does not carry to the bridge's side of the same call. */
export interface CallReport {
  warn: Warn;
  setAddress(address: string): void;
  foresee(cause: CallEnd): void;
}

export interface PppdCallOptions {
  settings: PppdSettings;
  /** Undefined when pppd does not authenticate callers. */
  secrets: Secrets | undefined;
  lease: Lease;
  report: CallReport;
  run(words: string[], link: PppLink, onLog: (line: string) => void): PppPeer;
}

/**
 * Runs the pppd for one call, and adds what pppd lacks: a fallback from CHAP to PAP, checks of the
 * caller's address, and the reason why the call ended. docs/serve.md describes each rule.
 */
export class PppdCall implements PppPeer {
  private pppd: PppPeer | undefined;
  private papOnly = false;
  private caller: { name: string; line: Login | undefined } | undefined;
  private readonly watcher = new CallerWatcher({
    loggedIn: (user, protocol) => this.identify(user, protocol),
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
  }

  receive(frame: Buffer): boolean {
    this.watcher.onFrameFromCaller(frame);
    this.terminated ||= lcpCodeOf(frame) === Code.terminateRequest;
    const login = this.papOnly || this.caller ? undefined : parseLogin(frame);
    const byChap = login?.protocol === 'chap' && login.kind === 'offer';
    if (byChap && this.options.secrets?.needsPap(login.name)) this.askAgainByPap();
    return this.pppd?.receive(frame) ?? true;
  }

  close(done?: () => void): void {
    this.closing = { done };
    this.options.lease.vacate();
    this.pppd?.close(done);
  }

  private start(): void {
    const { settings, lease } = this.options;
    const pppd: PppPeer = this.options.run(
      pppdCommand(settings, lease.address, this.papOnly),
      { send: (frame) => this.toCaller(frame), ended: (detail) => this.ended(detail) },
      (line) => this.pppd === pppd && this.hear(line),
    );
    this.pppd = pppd;
  }

  /**
   * Replaces pppd with one that requires PAP. pppd must choose between CHAP and PAP before it knows
   * the user name. The new pppd renegotiates LCP, as an LNS does when it rejects what its LAC
   * negotiated.
   */
  private askAgainByPap(): void {
    const { pppd } = this;
    this.papOnly = true;
    this.pppd = undefined;
    pppd?.close(() => (this.closing ? this.closing.done?.() : this.start()));
  }

  private identify(user: string | undefined, protocol: LoginProtocol): void {
    const { secrets } = this.options;
    // A plugin or `allow-ip` can allow other addresses, so the entry is then not authoritative.
    const decides = user !== undefined && !secrets?.options.find('plugin', 'allow-ip');
    const line = decides ? secrets?.lineFor(user, protocol) : undefined;
    this.caller = { name: user === undefined ? 'the caller' : quoted(user), line };
  }

  private toCaller(frame: Buffer): void {
    if (this.closing) return;
    const farewell = farewellIn(frame);
    const problem = this.addressProblem(frame, farewell);
    if (problem) return this.refuse(problem);
    if (farewell !== undefined) this.explain(farewell);
    this.watcher.onFrameToCaller(frame);
    this.link.send(frame);
  }

  /**
   * Returns why the caller cannot have an IPv4 address, if so. Such a call must be hung up here,
   * because pppd would keep the link up for IPv6CP.
   */
  private addressProblem(frame: Buffer, farewell: string | undefined): string | undefined {
    const line = this.caller?.line;
    const place = line?.place ?? 'its line in the secrets';
    if (line && !allowsAddress(line)) {
      return `${place} allows no address; to let the caller in, put " *" after the password`;
    }
    if (protocolOf(frame) !== Protocol.ipcp) return undefined;
    const { lease, secrets, settings } = this.options;
    if (farewell?.startsWith('Unauthorized')) {
      return `${place} does not allow ${lease.address}; put "*" or one address after the password`;
    }
    if (farewell !== undefined) return `pppd has closed IPCP: ${farewell}`;
    const address = parseCallerAddress(frame, [Code.configureAck, Code.configureNak]);
    if (address === undefined) return undefined;
    const isKept = address === lease.offered && secrets?.fixedAddresses.has(address);
    if (isKept && !line?.fixed.includes(address)) {
      return 'all free addresses in the pool are fixed addresses of other users; make it larger';
    }
    if (address !== settings.own && lease.occupy(address)) return undefined;
    const holder = address === settings.own ? 'this machine' : 'another call';
    return `${holder} has ${address}, which ${place} assigns; give each call an address of its own`;
  }

  private refuse(problem: string): void {
    const { report } = this.options;
    report.warn('no-address', `hanging up on ${this.caller?.name ?? 'the caller'}: ${problem}`);
    report.foresee({ reason: 'no-address', detail: problem });
    this.link.ended(problem);
  }

  private explain(farewell: string): void {
    this.terminated = true;
    // This is not a failure: pppd sends it when a caller closes IPCP before hanging up.
    if (this.hadAddress && farewell.startsWith('No network protocols')) return;
    const [, reason = 'ppp-failed'] = FAREWELLS.find(([text]) => text.test(farewell)) ?? [];
    this.options.report.foresee({ reason, detail: `pppd: ${farewell}` });
  }

  private hear(line: string): void {
    const { report } = this.options;
    const news = readLog(line);
    if (news?.kind === 'error') report.warn(news.code, `pppd: ${line}`);
    if (this.closing) return;
    // End the call now. pppd exits only after its scripts finish, and the line need not wait.
    if (news?.kind === 'link-down') this.ended('pppd gave up the link');
    if (news?.kind !== 'address') return;
    this.hadAddress = true;
    // If the caller omits the IP-Address option in IPCP, only this log line shows its address.
    if (this.options.lease.occupy(news.address)) report.setAddress(news.address);
    else this.refuse(`another call has ${news.address}; give each call an address of its own`);
  }

  private ended(detail: string): void {
    if (!this.terminated) this.options.report.foresee({ reason: 'ppp-failed', detail });
    this.link.ended(detail);
  }
}

/** Returns the text of an LCP or IPCP Terminate-Request, or undefined for any other frame. */
function farewellIn(frame: Buffer): string | undefined {
  const protocol = protocolOf(frame);
  const packet = protocol === LCP || protocol === Protocol.ipcp ? parseControl(frame) : undefined;
  return packet?.code === Code.terminateRequest ? packet.data.toString('latin1') : undefined;
}
