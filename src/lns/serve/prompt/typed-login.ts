/**
 * Logs a caller in to its pppd by PAP, with the name and password that it typed at the prompt. The
 * caller sees a server that asks for no login. pppd sees a PAP login, so its secrets, accounts,
 * plug-ins and fixed addresses all apply. The password goes only to pppd's standard input.
 */
import type { Context } from '../../../core/context.js';
import { LcpPeer } from '../../../ppp/lcp-peer.js';
// prettier-ignore
import {
  buildControl, buildLcp, Code, lcpCodeOf, parseLcp, Protocol, protocolOf,
} from '../../../ppp/lcp.js';
import type { Credentials } from '../../../ppp/login-client.js';
import { lengthPrefixed, PapCode, parseLogin } from '../../../ppp/login.js';
import type { PppLink, PppPeer } from '../../../ppp/ppp-peer.js';
import { parseConfigureRequest, withoutAuthOption } from '../auth-option.js';

/** Starts a pppd that asks only for PAP. */
type StartPppd = (link: PppLink) => PppPeer;

export class TypedLogin implements PppPeer {
  private readonly pppd: PppPeer;
  /** The options of pppd's last Configure-Request, as it sent them and as the caller got them. */
  private request: { sent: Buffer; shown: Buffer | undefined } | undefined;

  constructor(
    startPppd: StartPppd,
    private readonly link: PppLink,
    private readonly login: Credentials,
    private readonly onResult?: (isAccepted: boolean) => void,
  ) {
    this.pppd = startPppd({ ...link, send: (frame) => this.toCaller(frame) });
  }

  receive(frame: Buffer): boolean {
    // Drop a caller's own login, which could name another user.
    if (protocolOf(frame) === Protocol.pap || protocolOf(frame) === Protocol.chap) return true;
    const packet = parseLcp(frame);
    if (packet?.code !== Code.configureAck || !this.request?.shown?.equals(packet.data)) {
      return this.pppd.receive(frame);
    }
    this.pppd.receive(buildLcp({ ...packet, data: this.request.sent }));
    this.sendLogin();
    return true;
  }

  close(done?: () => void): void {
    this.pppd.close(done);
  }

  private toCaller(frame: Buffer): void {
    const request = parseConfigureRequest(frame);
    if (request) {
      const shown = withoutAuthOption(request, request.options);
      this.request = { sent: Buffer.from(request.data), shown: parseLcp(shown)?.data };
      return this.link.send(shown);
    }
    const result = parseLogin(frame);
    if (result) return this.onResult?.(result.kind === 'success');
    this.link.send(frame);
    if (lcpCodeOf(frame) === Code.configureAck) this.sendLogin();
  }

  /**
   * LCP opens at the later of the two Configure-Acks, so this is called after each. pppd discards a
   * login that comes before LCP is open.
   */
  private sendLogin(): void {
    const data = Buffer.concat([this.login.user, this.login.password].map(lengthPrefixed));
    this.pppd.receive(buildControl(Protocol.pap, { code: PapCode.request, id: 1, data }));
  }
}

/**
 * Asks a pppd whether it accepts a login, by opening LCP with it in the caller's place. That pppd
 * cannot carry the call, because the caller must negotiate its own LCP options. The owner closes
 * the returned peer once `done` has been called.
 */
export function checkWithPppd(
  { clock, random }: Pick<Context, 'clock' | 'random'>,
  startPppd: StartPppd,
  login: Credentials,
  done: (isAccepted: boolean) => void,
): Pick<PppPeer, 'close'> {
  const ended = () => done(false);
  let client: LcpPeer | undefined;
  const send = (frame: Buffer) => {
    // Start only now, because pppd loses a frame that comes before it is ready.
    client ??= new LcpPeer({ clock, random }, { send: (sent) => pppd.receive(sent), ended });
    client.receive(frame);
  };
  const pppd: PppPeer = new TypedLogin(startPppd, { send, ended }, login, done);
  return {
    close(closed) {
      client?.close();
      pppd.close(closed);
    },
  };
}
