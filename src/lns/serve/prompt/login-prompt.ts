/**
 * Implements `--login-prompt`, for three kinds of caller that cannot be told apart at CONNECT.
 *
 * - One starts PPP. Its first frame ends the dialog, and it logs in by PAP or CHAP.
 * - One waits for a prompt, logs in as text, and then gets PPP without another login.
 * - One waits for the server's PPP. So a caller that leaves the prompt unanswered is also sent
 *   pppd's LCP Configure-Request now and then. On a terminal that is a line of junk.
 */
import { Timer, type Clock } from '../../../core/clock.js';
import type { Terminal } from '../../../core/ports.js';
import type { Credentials } from '../../../ppp/login-client.js';
import type { PppLink, PppPeer } from '../../../ppp/ppp-peer.js';
import { PromptDialog, type Prompts } from './prompt-dialog.js';

/** The silence before LCP is offered. It is longer after typing, which may only have been noise. */
const OFFER_AFTER_MS = { untouched: 8000, typed: 30_000 };
/** The time for an offer to reach the caller, before the prompt is shown again below it. */
const OFFER_MS = 500;
const MAX_WAITING_FRAMES = 8;

type Closable = Pick<PppPeer, 'close'>;

export interface LoginPromptOptions {
  clock: Clock;
  terminal: Terminal;
  prompts: Prompts;
  /** Calls `done` with the result. Returns what must be closed after that, if anything. */
  check(login: Credentials, done: (isAccepted: boolean) => void): Closable | undefined;
  /** Starts PPP, for a caller that has logged in at the prompt or for one that has not. */
  startPpp(link: PppLink, login: Credentials | undefined): PppPeer;
  onTooLong(): void;
  onTooManyTries(detail: string): void;
}

interface Ppp {
  peer: PppPeer;
  /** Whether it has sent a frame. pppd loses the frames that come before that. */
  isReady: boolean;
}

export class LoginPrompt implements PppPeer {
  private readonly dialog: PromptDialog;
  /** During the dialog, this is the pppd whose Configure-Requests are offered. */
  private ppp: Ppp | undefined;
  private phase: 'dialog' | 'offer-due' | 'ppp' | 'closed' = 'dialog';
  private readonly waitingFrames: Buffer[] = [];
  /** Each pppd that has not exited, and whether it has been closed. */
  private readonly running = new Map<Closable, boolean>();
  private onAllExited: (() => void) | undefined;
  private readonly idleTimer: Timer;
  private readonly repeatTimer: Timer;

  constructor(
    private readonly options: LoginPromptOptions,
    private readonly link: PppLink,
  ) {
    const { clock, terminal, prompts } = options;
    this.idleTimer = new Timer(clock, () => this.onIdle());
    this.repeatTimer = new Timer(clock, () => this.dialog.repeatPrompt());
    this.dialog = new PromptDialog(clock, terminal, prompts, {
      check: (login, done) => this.check(login, done),
      onTyped: () => this.postponeOffer(),
      startPpp: (login) => this.enterPpp(login),
      onTooLong: () => options.onTooLong(),
      onTooManyTries: (detail) => options.onTooManyTries(detail),
    });
    this.postponeOffer();
    this.dialog.start();
  }

  receive(frame: Buffer): boolean {
    if (this.phase !== 'ppp') this.dialog.onFrame();
    if (this.phase === 'ppp' && this.ppp?.isReady) return this.ppp.peer.receive(frame);
    return (
      this.waitingFrames.length < MAX_WAITING_FRAMES &&
      this.waitingFrames.push(Buffer.from(frame)) > 0
    );
  }

  close(done?: () => void): void {
    this.leaveDialog('closed');
    this.dialog.stop();
    this.onAllExited = done;
    if (this.running.size === 0) done?.();
    for (const peer of [...this.running.keys()]) this.closePeer(peer);
  }

  private postponeOffer(): void {
    this.phase = 'dialog';
    this.idleTimer.start(OFFER_AFTER_MS[this.dialog.isUntouched ? 'untouched' : 'typed']);
  }

  private onIdle(): void {
    if (this.dialog.onIdle()) {
      this.phase = 'offer-due';
      this.ppp ??= this.startPpp(undefined);
    } else if (this.phase === 'dialog') this.postponeOffer();
  }

  private check(login: Credentials, done: (isAccepted: boolean) => void): void {
    if (this.ppp) this.closePeer(this.ppp.peer);
    this.ppp = undefined;
    let checker: Closable | undefined = undefined;
    checker = this.options.check(login, (isAccepted) => {
      if (checker) this.closePeer(checker);
      done(isAccepted);
    });
    if (checker) this.running.set(checker, false);
  }

  private enterPpp(login: Credentials | undefined): void {
    this.leaveDialog('ppp');
    this.ppp ??= this.startPpp(login);
  }

  private leaveDialog(phase: 'ppp' | 'closed'): void {
    this.phase = phase;
    this.idleTimer.stop();
    this.repeatTimer.stop();
  }

  private startPpp(login: Credentials | undefined): Ppp {
    const send = (frame: Buffer) => this.toCaller(ppp, frame);
    const ppp: Ppp = { peer: this.options.startPpp({ ...this.link, send }, login), isReady: false };
    this.running.set(ppp.peer, false);
    return ppp;
  }

  private toCaller(ppp: Ppp, frame: Buffer): void {
    ppp.isReady = true;
    if (this.phase === 'ppp') {
      this.link.send(frame);
      for (const waiting of this.waitingFrames.splice(0)) ppp.peer.receive(waiting);
    } else if (this.phase === 'offer-due') {
      this.link.send(frame);
      this.repeatTimer.start(OFFER_MS);
      this.postponeOffer();
    }
  }

  private closePeer(peer: Closable): void {
    if (this.running.get(peer) !== false) return;
    this.running.set(peer, true);
    peer.close(() => {
      this.running.delete(peer);
      if (this.running.size === 0) this.onAllExited?.();
    });
  }
}
