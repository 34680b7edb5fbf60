import type { CallEnd, EndReason, LoginProtocol } from '../../core/events.js';
import { quoted } from '../../core/text.js';
import { addressGiven, CallerWatcher } from '../../ppp/caller-watcher.js';
import { Code, LCP, lcpCodeOf, parseControl, Protocol, protocolOf } from '../../ppp/lcp.js';
import { parseLogin } from '../../ppp/login.js';
import type { PppLink, PppPeer } from '../../ppp/ppp-peer.js';
import type { Lease } from '../address-pool.js';
import type { Warn } from './host.js';
import { pppdCommand, readLog, type PppdSettings } from './pppd.js';
import { allowsAddress, type Login, type Secrets } from './secrets.js';

/** What pppd's Terminate-Request means, by its text. Any other text tells of a failure. */
const FAREWELLS: [RegExp, EndReason][] = [
  [/authenticat|login failed/i, 'login-failed'],
  [/^Peer not responding/, 'no-response'],
  [/^(?:Link inactive|Connect time expired|Traffic limit|User request)/, 'peer-closed'],
];

/** The bridge's side of the call, which is told what the tunnel does not carry. */
export interface CallReport {
  warn: Warn;
  setAddress(address: string): void;
  foresee(cause: CallEnd): void;
}

export interface PppdCallOptions {
  settings: PppdSettings;
  /** Undefined when pppd asks for no login. */
  secrets: Secrets | undefined;
  lease: Lease;
  report: CallReport;
  run(words: string[], link: PppLink, onLog: (line: string) => void): PppPeer;
}

/** One call's pppd, with what pppd leaves undone: see docs/serve.md for each rule. */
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
  /** One end has asked in LCP to close the link. */
  private terminated = false;
  private closing: { done: (() => void) | undefined } | undefined;

  constructor(
    private readonly options: PppdCallOptions,
    private readonly link: PppLink,
  ) {
    this.start();
  }

  receive(frame: Buffer): boolean {
    this.watcher.fromCaller(frame);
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
   * pppd must choose CHAP or PAP before it knows the name. So a second one opens LCP again, as an
   * LNS does when its LAC has chosen badly.
   */
  private askAgainByPap(): void {
    const { pppd } = this;
    this.papOnly = true;
    this.pppd = undefined;
    pppd?.close(() => (this.closing ? this.closing.done?.() : this.start()));
  }

  private identify(user: string | undefined, protocol: LoginProtocol): void {
    const { secrets } = this.options;
    // These have addresses of their own to allow.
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
    this.watcher.toCaller(frame);
    this.link.send(frame);
  }

  /** Why the caller can have no IPv4. pppd would keep such a caller for the sake of IPv6CP. */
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
    const address = addressGiven(frame, [Code.configureAck, Code.configureNak]);
    if (address === undefined) return undefined;
    const isKept = address === lease.offered && secrets?.fixedAddresses.has(address);
    if (isKept && !line?.fixed.includes(address)) {
      return 'the pool has only addresses left that are fixed for other users; make it larger';
    }
    if (address !== settings.own && lease.occupy(address)) return undefined;
    const holder = address === settings.own ? 'this machine' : 'another call';
    return `${holder} has ${address}, which ${place} gives; give each call an address of its own`;
  }

  private refuse(problem: string): void {
    const { report } = this.options;
    report.warn('no-address', `hanging up on ${this.caller?.name ?? 'the caller'}: ${problem}`);
    report.foresee({ reason: 'no-address', detail: problem });
    this.link.ended(problem);
  }

  private explain(farewell: string): void {
    this.terminated = true;
    // That is how pppd follows a caller that closes IPCP before it hangs up.
    if (this.hadAddress && farewell.startsWith('No network protocols')) return;
    const [, reason = 'ppp-failed'] = FAREWELLS.find(([text]) => text.test(farewell)) ?? [];
    this.options.report.foresee({ reason, detail: `pppd: ${farewell}` });
  }

  private hear(line: string): void {
    const { report } = this.options;
    const news = readLog(line);
    if (news?.kind === 'trouble') report.warn(news.code, `pppd: ${line}`);
    if (this.closing) return;
    // It exits only after its scripts, for which the line need not wait.
    if (news?.kind === 'link-down') this.ended('pppd gave up the link');
    if (news?.kind !== 'address') return;
    this.hadAddress = true;
    // A caller that leaves its address out of IPCP is seen only here.
    if (this.options.lease.occupy(news.address)) report.setAddress(news.address);
    else this.refuse(`another call has ${news.address}; give each call an address of its own`);
  }

  private ended(detail: string): void {
    if (!this.terminated) this.options.report.foresee({ reason: 'ppp-failed', detail });
    this.link.ended(detail);
  }
}

/** The text of a Terminate-Request, of LCP or of IPCP. */
function farewellIn(frame: Buffer): string | undefined {
  const protocol = protocolOf(frame);
  const packet = protocol === LCP || protocol === Protocol.ipcp ? parseControl(frame) : undefined;
  return packet?.code === Code.terminateRequest ? packet.data.toString('latin1') : undefined;
}
