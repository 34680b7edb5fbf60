/**
 * Asks a caller for a PAP login and takes any, in front of a pppd that asks for none. Some consoles
 * go no further without one, and pppd could do this only by a line in the machine's secrets.
 */
// prettier-ignore
import {
  buildControl, buildLcp, buildOptions, Code, isLcp, Option, parseLcp, parseOptions, Protocol,
  protocolOf, type LcpOption,
} from '../../ppp/lcp.js';
import { PapCode, parseLogin } from '../../ppp/login.js';
import type { PppLink, PppPeer } from '../../ppp/ppp-peer.js';

const ASK_FOR_PAP: LcpOption = {
  type: Option.authentication,
  value: Buffer.of(Protocol.pap >> 8, Protocol.pap & 0xff),
};
/** A length, and then the text. */
const WELCOME = Buffer.from('\x08Login ok');

const isAboutLogin = ({ type }: LcpOption): boolean => type === Option.authentication;

export class AnyLogin implements PppPeer {
  private readonly pppd: PppPeer;
  /** A caller that refuses PAP is let in without it. Then all passes unchanged. */
  private asks = true;
  private awaitsLogin = false;
  /** pppd's latest frame of each protocol, which a caller would discard before its login. */
  private readonly early = new Map<number, Buffer>();

  constructor(
    startPppd: (link: PppLink) => PppPeer,
    private readonly link: PppLink,
  ) {
    this.pppd = startPppd({ ...link, send: (frame) => this.toCaller(frame) });
  }

  receive(frame: Buffer): boolean {
    if (!this.asks) return this.pppd.receive(frame);
    if (isLcp(frame)) return this.pppd.receive(this.hideQuestion(frame));
    const login = parseLogin(frame);
    if (login?.protocol === 'pap' && login.kind === 'offer') this.admit(login.id);
    // RFC 1661 section 3.5: anything else is discarded until the login has succeeded.
    else if (!this.awaitsLogin) return this.pppd.receive(frame);
    return true;
  }

  close(done?: () => void): void {
    this.pppd.close(done);
  }

  private admit(id: number): void {
    this.link.send(buildControl(Protocol.pap, { code: PapCode.ack, id, data: WELCOME }));
    this.awaitsLogin = false;
    for (const frame of this.early.values()) this.link.send(frame);
    this.early.clear();
  }

  private toCaller(frame: Buffer): void {
    if (isLcp(frame)) this.link.send(this.asks ? this.addQuestion(frame) : frame);
    else if (this.awaitsLogin) this.early.set(protocolOf(frame), Buffer.from(frame));
    else this.link.send(frame);
  }

  private addQuestion(frame: Buffer): Buffer {
    const packet = parseLcp(frame);
    const options = packet?.code === Code.configureRequest && parseOptions(packet.data);
    if (!options) return frame;
    this.early.clear();
    // By an option of the user's, pppd may ask for a login after all.
    this.asks = this.awaitsLogin = !options.some(isAboutLogin);
    if (!this.asks) return frame;
    const at = options.findLastIndex(({ type }) => type < Option.authentication) + 1;
    return buildLcp({ ...packet, data: buildOptions(options.toSpliced(at, 0, ASK_FOR_PAP)) });
  }

  /** pppd takes only an answer to the very request that it sent. */
  private hideQuestion(frame: Buffer): Buffer {
    const packet = parseLcp(frame);
    const isAnswer =
      packet && packet.code >= Code.configureAck && packet.code <= Code.configureReject;
    const options = isAnswer && parseOptions(packet.data);
    if (!options) return frame;
    const isRefused = options.some(isAboutLogin) !== (packet.code === Code.configureAck);
    if (isRefused) this.asks = this.awaitsLogin = false;
    return buildLcp({ ...packet, data: buildOptions(options.filter((one) => !isAboutLogin(one))) });
  }
}
