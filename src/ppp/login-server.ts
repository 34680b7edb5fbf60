import { Timer, type Clock } from '../core/clock.js';
import { RESTART_MS } from './automaton.js';
import type { LcpNegotiator } from './lcp-negotiator.js';
import type { UpperLayer } from './lcp-peer.js';
import { buildControl, Option, Protocol, protocolOf } from './lcp.js';
import { ChapCode, lengthPrefixed, PapCode, parseLogin } from './login.js';

const MAX_CHALLENGES = 10;
const CHALLENGE_BYTES = 16;
const NAME = Buffer.from('holdline');

/**
 * The server's side of PAP and CHAP for the built-in PPP. It accepts every name and password,
 * and a caller that refuses to log in, because its only purpose is to give a test call a user name.
 */
export class LoginServer implements UpperLayer {
  /** Undefined while LCP is not open, or if the caller has refused to log in. */
  private protocol: number | undefined;
  private challengeCount = 0;
  private readonly challengeTimer: Timer;

  constructor(
    clock: Clock,
    private readonly random: (length: number) => Buffer,
    private readonly send: (frame: Buffer) => void,
  ) {
    this.challengeTimer = new Timer(clock, () => this.sendChallenge());
  }

  onUp(lcp: LcpNegotiator): void {
    this.protocol = lcp.ours(Option.authentication)?.readUInt16BE();
    this.challengeCount = 0;
    if (this.protocol === Protocol.chap) this.sendChallenge();
  }

  onDown(): void {
    this.protocol = undefined;
    this.challengeTimer.stop();
  }

  receive(frame: Buffer): boolean {
    const { protocol } = this;
    if (protocolOf(frame) !== protocol) return false;
    const login = parseLogin(frame);
    if (login?.kind !== 'offer') return true;
    this.challengeTimer.stop();
    // An Authenticate-Ack has the length of its message, which is empty. A CHAP Success has none.
    const [code, data] =
      protocol === Protocol.pap ? [PapCode.ack, Buffer.of(0)] : [ChapCode.success, Buffer.of()];
    this.send(buildControl(protocol, { code, id: login.id, data }));
    return true;
  }

  private sendChallenge(): void {
    const id = ++this.challengeCount;
    if (id < MAX_CHALLENGES) this.challengeTimer.start(RESTART_MS);
    const data = Buffer.concat([lengthPrefixed(this.random(CHALLENGE_BYTES)), NAME]);
    this.send(buildControl(Protocol.chap, { code: ChapCode.challenge, id, data }));
  }
}
