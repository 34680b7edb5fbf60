import type { LoginProtocol } from '../../core/events.js';
import { MAX_FIELD_BYTES, parseLogin } from '../../ppp/login.js';
import type { PppdOptions } from './pppd-options.js';

const TAB = 0x09;

/**
 * Rewrites a name as pppd does before it looks the name up: `M-` for bit 7, and `^` for a control
 * character. pppd does the same to a PAP password.
 */
export function visibleText(bytes: Buffer): string {
  const characters = [...bytes].map((byte) => {
    const code = byte & 0x7f;
    const isControl = (code < 0x20 && code !== TAB) || code === 0x7f;
    const text = isControl ? `^${String.fromCharCode(code ^ 0x40)}` : String.fromCharCode(code);
    return byte === code ? text : `M-${text}`;
  });
  return characters.join('').slice(0, MAX_FIELD_BYTES);
}

export interface Login {
  /** The name that pppd looks up in its secrets. */
  user: string;
  protocol: LoginProtocol;
}

/**
 * Follows the login to one pppd, to learn which user pppd has authenticated. pppd's reply does not
 * contain the name, so only one name is ever let through to it.
 */
export class CallerLogin {
  /** The first login that the caller tried. */
  offered: Login | undefined;
  private isAccepted = false;

  constructor(private readonly options: PppdOptions) {}

  /** Returns false if the frame is a login under a second name, which must not reach pppd. */
  onFrameFromCaller(frame: Buffer): boolean {
    const packet = parseLogin(frame);
    if (packet?.kind !== 'offer') return true;
    const { protocol } = packet;
    const user = this.nameForPppd(visibleText(packet.nameBytes), protocol);
    if (this.offered && this.offered.user !== user) return false;
    this.offered = { user, protocol };
    return true;
  }

  /** Returns the login if this frame is the first that accepts it. */
  onFrameToCaller(frame: Buffer): Login | undefined {
    const packet = parseLogin(frame);
    if (packet?.kind !== 'success' || this.isAccepted || !this.offered) return undefined;
    this.isAccepted = true;
    return { user: this.offered.user, protocol: packet.protocol };
  }

  private nameForPppd(name: string, protocol: LoginProtocol): string {
    if (protocol === 'pap') return name;
    const stripsDomain = this.options.find('chapms-strip-domain');
    const user = stripsDomain ? name.slice(name.lastIndexOf('\\') + 1) : name;
    return this.options.find('remotename')?.argument ?? user;
  }
}
