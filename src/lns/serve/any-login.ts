/**
 * Implements `--any-login`. Sits between the caller and a pppd that requires no authentication,
 * requests PAP from the caller, and accepts any name and password. Some game consoles do not
 * proceed unless they are asked to log in. pppd itself could accept any login only through an entry
 * in the machine's pap-secrets.
 */
// prettier-ignore
import {
  buildControl, buildLcp, buildOptions, Code, isLcp, Option, parseLcp, parseOptions, Protocol,
  protocolOf, type LcpOption,
} from '../../ppp/lcp.js';
import { LOGIN_OPTIONS, PapCode, parseLogin } from '../../ppp/login.js';
import type { PppLink, PppPeer } from '../../ppp/ppp-peer.js';
import { isAuthOption, parseConfigureRequest, withoutAuthOption } from './auth-option.js';

const PAP_AUTH_OPTION: LcpOption = { type: Option.authentication, value: LOGIN_OPTIONS.pap };
/** The data of the PAP Authenticate-Ack: Msg-Length, then Message. */
const AUTH_ACK_DATA = Buffer.from('\x08Login ok');

export class AnyLogin implements PppPeer {
  private readonly pppd: PppPeer;
  /**
   * Cleared if the caller refuses PAP. The caller is then admitted without a login, and all frames
   * pass unchanged.
   */
  private requestsPap = true;
  private awaitsLogin = false;
  /**
   * pppd's latest frame of each protocol other than LCP. These are deferred, because a caller
   * discards them until it has authenticated.
   */
  private readonly deferredFrames = new Map<number, Buffer>();

  constructor(
    startPppd: (link: PppLink) => PppPeer,
    private readonly link: PppLink,
    private readonly onLogin: (user: string) => void,
  ) {
    this.pppd = startPppd({ ...link, send: (frame) => this.toCaller(frame) });
  }

  receive(frame: Buffer): boolean {
    if (!this.requestsPap) return this.pppd.receive(frame);
    if (isLcp(frame)) return this.pppd.receive(this.removeAuthOption(frame));
    const login = parseLogin(frame);
    if (login?.protocol === 'pap' && login.kind === 'offer') this.acceptLogin(login);
    // RFC 1661 section 3.5: other frames are discarded until authentication has succeeded.
    else if (!this.awaitsLogin) return this.pppd.receive(frame);
    return true;
  }

  close(done?: () => void): void {
    this.pppd.close(done);
  }

  private acceptLogin({ id, name }: { id: number; name: string }): void {
    if (this.awaitsLogin) this.onLogin(name);
    this.link.send(buildControl(Protocol.pap, { code: PapCode.ack, id, data: AUTH_ACK_DATA }));
    this.awaitsLogin = false;
    for (const frame of this.deferredFrames.values()) this.link.send(frame);
    this.deferredFrames.clear();
  }

  private toCaller(frame: Buffer): void {
    if (isLcp(frame)) this.link.send(this.requestsPap ? this.addAuthOption(frame) : frame);
    else if (this.awaitsLogin) this.deferredFrames.set(protocolOf(frame), Buffer.from(frame));
    else this.link.send(frame);
  }

  private addAuthOption(frame: Buffer): Buffer {
    const request = parseConfigureRequest(frame);
    if (!request) return frame;
    const { options } = request;
    this.deferredFrames.clear();
    // If a user's option makes pppd request authentication itself, leave its request unchanged.
    this.requestsPap = this.awaitsLogin = !request.auth;
    if (!this.requestsPap) return frame;
    const insertAt = options.findLastIndex(({ type }) => type < Option.authentication) + 1;
    return buildLcp({
      ...request,
      data: buildOptions(options.toSpliced(insertAt, 0, PAP_AUTH_OPTION)),
    });
  }

  /**
   * Removes the Authentication-Protocol option from the caller's Configure-Ack, -Nak or -Reject,
   * because pppd accepts only a reply that matches the request that it sent.
   */
  private removeAuthOption(frame: Buffer): Buffer {
    const packet = parseLcp(frame);
    const isReply =
      packet && packet.code >= Code.configureAck && packet.code <= Code.configureReject;
    const options = isReply && parseOptions(packet.data);
    if (!options) return frame;
    const isRefused = options.some(isAuthOption) !== (packet.code === Code.configureAck);
    if (isRefused) this.requestsPap = this.awaitsLogin = false;
    return withoutAuthOption(packet, options);
  }
}
