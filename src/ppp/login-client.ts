/** The caller's side of PAP (RFC 1334) and of CHAP with MD5 (RFC 1994). */
import { createHash } from 'node:crypto';
import { Timer, type Clock } from '../core/clock.js';
import { RESTART_MS, type Verdict } from './automaton.js';
import { buildControl, parseControl, Protocol, protocolOf } from './lcp.js';
// prettier-ignore
import {
  ChapCode, lengthPrefixed, LOGIN_OPTIONS, PapCode, parseLogin, splitLengthPrefixed,
} from './login.js';

const MAX_PAP_REQUESTS = 10;

export interface Credentials {
  user: Buffer;
  password: Buffer;
}

/** Accepts PAP and CHAP with MD5. For any other protocol, such as EAP, it suggests the next of them. */
export function loginReviewer(): (value: Buffer) => Verdict {
  let suggestions = 0;
  return (value) => {
    if (value.equals(LOGIN_OPTIONS.pap) || value.equals(LOGIN_OPTIONS.chap)) return 'ack';
    return suggestions++ % 2 === 0 ? LOGIN_OPTIONS.chap : LOGIN_OPTIONS.pap;
  };
}

export interface LoginClientOwner {
  send(frame: Buffer): void;
  onResult(accepted: boolean): void;
}

/** Logs in once with the protocol that LCP negotiated, and answers later CHAP challenges too. */
export class LoginClient {
  private readonly protocol: number;
  /** The identifier of our last request or response. PAP's count up from 1. */
  private id = 0;
  private readonly papTimer: Timer;

  constructor(
    clock: Clock,
    option: Buffer,
    private readonly credentials: Credentials,
    private readonly owner: LoginClientOwner,
  ) {
    this.protocol = option.readUInt16BE();
    this.papTimer = new Timer(clock, () => this.sendPapRequest());
    if (this.protocol === Protocol.pap) this.sendPapRequest();
  }

  receive(frame: Buffer): void {
    if (protocolOf(frame) !== this.protocol) return;
    const packet = parseControl(frame);
    if (this.protocol === Protocol.chap && packet?.code === ChapCode.challenge) {
      const [challenge] = splitLengthPrefixed(packet.data);
      if (challenge) this.sendChapResponse(packet.id, challenge);
      return;
    }
    const result = parseLogin(frame);
    if (!result || result.kind === 'offer') return;
    // A slow server answers a PAP request after we have sent the next one.
    const isEarlierRequest = this.protocol === Protocol.pap && result.id < this.id;
    if (result.id !== this.id && !isEarlierRequest) return;
    this.papTimer.stop();
    this.owner.onResult(result.kind === 'success');
  }

  stop(): void {
    this.papTimer.stop();
  }

  private sendPapRequest(): void {
    const { user, password } = this.credentials;
    if (++this.id < MAX_PAP_REQUESTS) this.papTimer.start(RESTART_MS);
    const data = Buffer.concat([lengthPrefixed(user), lengthPrefixed(password)]);
    this.owner.send(buildControl(Protocol.pap, { code: PapCode.request, id: this.id, data }));
  }

  private sendChapResponse(id: number, challenge: Buffer): void {
    const { user, password } = this.credentials;
    this.id = id;
    const digest = createHash('md5').update(Buffer.of(id)).update(password).update(challenge);
    const data = Buffer.concat([lengthPrefixed(digest.digest()), user]);
    this.owner.send(buildControl(Protocol.chap, { code: ChapCode.response, id, data }));
  }
}
