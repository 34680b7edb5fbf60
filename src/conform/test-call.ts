import type { Context } from '../core/context.js';
import type { CallEnd } from '../core/events.js';
import { Bearer, framingTypeFor } from '../l2tp/avps.js';
import { CdnResult } from '../l2tp/result-codes.js';
import type { Session, SessionListener } from '../l2tp/session.js';
import type { Tunnel } from '../l2tp/tunnel.js';
import { buildLcp, Code, parseLcp } from '../ppp/lcp.js';
import type { Credentials } from '../ppp/login-client.js';
import { PppClient } from '../ppp/ppp-client.js';
import type { ConformLogin } from './report.js';
import { waitUntil, type Script } from './script.js';
import { buildSplitPing, pingReplyId } from './split-ping.js';

const SPEEDS = { txSpeed: 33_600, rxSpeed: 33_600 };
/** PPP's restart timer. It is short because no modem delays the frames. */
const RESTART_MS = 1000;
const ECHO_INTERVAL_MS = 500;
/** How many packets of one kind are sent where a lost one would look like a fault of the LNS. */
const COPIES = 3;
/** PPP waits one restart time, usually 3 s, between its Terminate-Ack and the end of the call. */
const TERMINATE_MS = 4000;

function loginOf({ phase, hasLoggedIn }: PppClient): ConformLogin | undefined {
  if (phase === 'establish') return undefined;
  if (phase === 'no-credentials') return 'missing';
  if (phase === 'authenticate') return 'unanswered';
  if (phase === 'login-refused') return 'refused';
  return hasLoggedIn ? 'accepted' : 'not-asked';
}

/** One incoming call of the test. The test is both its LAC and its caller. */
export class TestCall implements SessionListener {
  readonly session: Session;
  /** Why the LNS or the tunnel ended the call. */
  end: string | undefined;
  /** Whether the last MDMST had H=1. */
  isHeld = false;
  hasSentMdmst = false;
  /** Undefined until LCP has opened. It keeps its last value when LCP or the call ends. */
  login: ConformLogin | undefined;
  /** Whether the LNS answered an echo when the call was new. If not, its silence shows nothing. */
  answersEchoes = false;
  /** While this is true, the caller's PPP neither sends nor answers, like a caller on hold. */
  isSilent = false;
  hasTerminateAck = false;
  private ppp: PppClient | undefined;
  private readonly startedAt: number;
  private endedAt: number | undefined;
  private nextId = 0;
  private lastPingId = 0;
  private lastPingReplyId = 0;
  private readonly answeredIds = new Set<number>();

  constructor(
    private readonly context: Context,
    readonly tunnel: Tunnel,
    serialNumber: number,
    private readonly credentials: Credentials | undefined,
  ) {
    this.startedAt = context.clock.now();
    const avps = { callSerialNumber: serialNumber, bearerType: Bearer.analog };
    this.session = tunnel.sessions.request('ICRQ', avps, this);
  }

  get isUp(): boolean {
    return this.session.state === 'established';
  }

  /** How long the call has lasted, or did last. */
  get ageMs(): number {
    return (this.endedAt ?? this.context.clock.now()) - this.startedAt;
  }

  get isNegotiatingIp(): boolean {
    return this.ppp?.phase === 'ipcp';
  }

  /** Queues an MDMST. The code that calls this must know that the LNS advertises its form. */
  sendMdmst(body: Buffer, held: boolean): void {
    this.isHeld = held;
    this.hasSentMdmst = true;
    this.sendEncoded(body);
  }

  /** Sends Echo-Requests until one of them is answered, and returns whether one was within `ms`. */
  *echo(ms: number): Script<boolean> {
    const ids: number[] = [];
    const isAnswered = () => ids.some((id) => this.answeredIds.has(id));
    for (let leftMs = ms; leftMs > 0 && this.isUp && !isAnswered(); leftMs -= ECHO_INTERVAL_MS) {
      ids.push(this.sendLcp(Code.echoRequest, this.ppp?.lcp.magic));
      yield* waitUntil(() => isAnswered() || !this.isUp, ECHO_INTERVAL_MS);
    }
    return isAnswered();
  }

  /**
   * Sends the first halves of some pings to the LNS's address. Returns a script that sends the second
   * halves, and returns whether a reply came within `ms`. Without an address nothing is sent.
   */
  startPings(): (ms: number) => Script<boolean> {
    const { from, to } = this.ppp?.addresses ?? {};
    const firstId = this.lastPingId + 1;
    const pings =
      from && to
        ? Array.from({ length: COPIES }, () => buildSplitPing({ from, to }, ++this.lastPingId))
        : [];
    const sendHalves = (half: 0 | 1) => {
      for (const ping of pings) if (this.isUp) this.session.sendFrame(ping[half]);
    };
    sendHalves(0);
    return (ms) => {
      sendHalves(1);
      return waitUntil(() => this.lastPingReplyId >= firstId, pings.length > 0 ? ms : 0);
    };
  }

  /** Asks the LNS to close PPP, and waits for `isDone`. */
  *terminate(isDone: () => boolean): Script<boolean> {
    this.isSilent = true;
    for (let count = 0; count < COPIES && !this.hasTerminateAck && !isDone(); count++) {
      this.sendLcp(Code.terminateRequest);
      yield* waitUntil(() => isDone() || this.hasTerminateAck, ECHO_INTERVAL_MS);
    }
    return yield* waitUntil(isDone, TERMINATE_MS);
  }

  repeatIccn(extraAvps: Buffer): void {
    const avps = {
      txConnectSpeed: SPEEDS.txSpeed,
      framingType: framingTypeFor(this.tunnel.peerAvps),
    };
    this.sendEncoded(Buffer.concat([this.tunnel.encode({ type: 'ICCN', avps }), extraAvps]));
  }

  hangUp(): void {
    this.session.close({ result: CdnResult.administrative, message: 'the test call is over' });
    this.stop();
  }

  onAccepted(): void {
    this.session.connect(SPEEDS);
  }

  onEstablished(): void {
    const { clock, random } = this.context;
    this.ppp = new PppClient(
      { clock, random, credentials: this.credentials, restartMs: RESTART_MS },
      {
        send: (frame) => {
          if (this.isUp && !this.isSilent) this.session.sendFrame(frame);
        },
        ended: () => undefined,
      },
    );
  }

  onFrameFromTunnel(frame: Buffer): void {
    const packet = parseLcp(frame);
    if (packet?.code === Code.echoReply) this.answeredIds.add(packet.id);
    if (packet?.code === Code.terminateAck) this.hasTerminateAck = true;
    this.lastPingReplyId = Math.max(this.lastPingReplyId, pingReplyId(frame) ?? 0);
    if (!this.ppp || this.isSilent) return;
    this.ppp.lcp.receive(frame);
    this.login = loginOf(this.ppp) ?? this.login;
  }

  onSessionClosed({ reason, detail = reason }: CallEnd): void {
    this.end =
      reason === 'tunnel-lost'
        ? `the tunnel closed: ${detail}`
        : `the LNS ended the call: ${detail}`;
    this.stop();
  }

  private sendEncoded(body: Buffer): void {
    const { peerId: sessionId, id: localSessionId } = this.session;
    if (this.isUp) this.tunnel.sendEncoded({ sessionId, localSessionId, body });
  }

  /** Sends a packet past the caller's PPP, whatever state that is in. Returns its identifier. */
  private sendLcp(code: number, data: Buffer = Buffer.alloc(0)): number {
    const id = (this.nextId = (this.nextId + 1) & 0xff);
    this.answeredIds.delete(id);
    if (this.isUp) this.session.sendFrame(buildLcp({ code, id, data }));
    return id;
  }

  private stop(): void {
    this.endedAt ??= this.context.clock.now();
    this.ppp?.lcp.close();
  }
}
