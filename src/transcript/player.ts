import type { Clock } from '../core/clock.js';
import type { OpenSerial, Serial, Signals, StreamListener } from '../core/ports.js';
import type { Attendant } from '../modem/answering/standby.js';
import { lastSetting } from '../modem/command/init-command.js';
import type { CallHandler, Connection } from '../modem/data/connection.js';
import { isHookQuestion } from '../modem/hold/hook-check.js';
import type { Line } from '../modem/line.js';
import { FIRST_ECHO_ID } from '../modem/queue/echo-log.js';
import { Deframer } from '../ppp/hdlc.js';
import { Code, parseLcp } from '../ppp/lcp.js';
import type { Entry } from './format.js';
import { commandIn, OK, Replies, separateReplies, timedEntries, type Exchange } from './replies.js';

/** How long the next bytes wait for a line that is being set up, and how often it is checked. */
const MAX_WAIT_MS = 30_000;
const POLL_MS = 10;
/** After the last entry, time for quiet to confirm text and for a hang-up to finish. */
const RUN_OUT_MS = 6000;

/** Takes a call and does nothing with it. */
export const BYSTANDER: CallHandler = {
  connected: () => undefined,
  fromCaller: () => undefined,
  holdChanged: () => undefined,
  ended: () => undefined,
};

/**
 * Tells the line of the frames that were written. They count as the LNS's unless a live one is
 * there, or they are the bridge's own echoes, whose identifiers count up in each call.
 */
function playHost(line: Line, asLns: boolean): Deframer {
  const writesEchoes = line.settings.pace === 'auto' || line.settings.inferHold === 'auto';
  let own: { connection: Connection; nextId: number } | undefined;
  return new Deframer((frame) => {
    const connection = line.call?.connection;
    if (!connection) return;
    if (own?.connection !== connection) own = { connection, nextId: FIRST_ECHO_ID };
    const packet = writesEchoes ? parseLcp(frame) : undefined;
    const isOwn = packet?.code === Code.echoRequest && packet.id === own.nextId;
    if (isOwn) own.nextId = (own.nextId + 1) & 0xff;
    connection.retrace(frame, asLns && !isOwn);
  });
}

/** Plays the modem's part of a transcript to a real line. */
export class Player {
  finished = false;
  /** What the recording had to have the modem answer by itself, as a header has no `init`. */
  init: string[] = [];
  /** Whether to answer just where the host did. A transcript without a set-up may not show that. */
  followsHost = false;
  private answering = false;
  private readonly replies = new Replies();
  private readonly idleSignals: Signals | undefined;
  private signals: Signals | undefined;
  private listener: StreamListener | undefined;
  private plugged = true;
  /** A recording that never asked whether the modem had hung up took it that it had. */
  private readonly askedHook: boolean = false;
  /** How far the replay has fallen behind the transcript by waiting for the line. */
  private delayMs = 0;

  /** Reads the whole transcript once, so a broken one fails before anything is played. */
  constructor(
    private readonly clock: Clock,
    private readonly read: () => Iterable<Entry>,
    private readonly onGap: () => void,
  ) {
    for (const item of separateReplies(read())) {
      if (item.kind === 'exchange') this.learn(item);
      else if (item.kind === 'signals') this.idleSignals ??= item.signals;
      else if (item.kind === '>') this.askedHook ||= isHookQuestion(item.bytes);
    }
    this.signals = this.idleSignals;
  }

  /** A ring may have been left for a reason that the bytes do not show, such as a drain. */
  readonly takesCalls: Attendant['takesCalls'] = (cause) =>
    cause !== 'ring' || this.answering || !this.followsHost;

  readonly open: OpenSerial = (listener, done) =>
    this.soon(() => {
      if (!this.plugged) return done(new Error('the device went away'));
      this.listener = listener;
      done(this.port());
    });

  /** `hostToo` also plays what the host did, for when no LNS is there to do it. */
  play(line: Line, hostToo: boolean): void {
    const entries = timedEntries(this.read());
    const downstream = playHost(line, hostToo);
    this.delayMs = this.clock.now();
    const next = () => {
      const entry = entries.next().value;
      if (!entry) return void this.clock.after(RUN_OUT_MS, () => (this.finished = true));
      this.whenDue(entry, line, () => {
        this.perform(entry, line, downstream);
        next();
      });
    };
    next();
  }

  private learn(exchange: Exchange): void {
    this.replies.add(exchange);
    this.followsHost ||= exchange.command === 'ATZ';
    const ring = lastSetting([exchange.command], 'S0');
    if (ring) this.init = [`ATS0=${ring}`];
  }

  /** What the line would not answer by its own rules, an operator did, unless it waits off hook. */
  private answer(line: Line): void {
    this.answering = true;
    line.reconsider();
    this.answering = false;
    if (line.state === 'ringing' || line.settings.answer !== 'always') line.answerNow();
  }

  private whenDue(entry: Entry, line: Line, action: () => void): void {
    const needsLine = entry.kind === '<' || entry.kind === '>';
    const attempt = (waitedMs: number) => {
      const unready = ['offline', 'starting', 'hanging-up'].includes(line.state);
      if (!needsLine || !unready || waitedMs >= MAX_WAIT_MS) return action();
      this.delayMs += POLL_MS;
      this.clock.after(POLL_MS, () => attempt(waitedMs + POLL_MS));
    };
    this.clock.after(entry.ms + this.delayMs - this.clock.now(), () => attempt(0));
  }

  private perform(entry: Entry, line: Line, downstream: Deframer): void {
    switch (entry.kind) {
      case '<':
        return this.listener?.data(entry.bytes);
      case '>': {
        const text = entry.bytes.toString('latin1');
        const number = /^ATD[TP]?([0-9*#,]+)\r$/i.exec(text)?.[1];
        if (number && line.canDial) line.dial(number, BYSTANDER);
        else if (text === 'ATA\r' && this.followsHost) this.answer(line);
        else if (line.call?.connection) downstream.push(entry.bytes);
        return;
      }
      case 'signals':
        this.signals = entry.signals;
        return;
      case 'hangup':
        return line.hangUp({ reason: entry.reason });
      case 'gap':
        return this.onGap();
      case 'open':
      case 'gone':
        this.plugged = entry.kind === 'open';
        if (!this.plugged) this.listener?.closed('the device went away');
        return;
      default:
        return;
    }
  }

  private port(): Serial {
    return {
      write: (bytes) => {
        if (!this.askedHook && isHookQuestion(bytes)) this.say(Buffer.from(OK));
        const command = commandIn(bytes);
        if (command === undefined) return true;
        if (command === 'ATH') this.signals = this.idleSignals;
        this.say(this.replies.next(command));
        return true;
      },
      cancelWrite: () => undefined,
      flush: (done) => this.soon(done),
      setDtr: (_on, done) => this.soon(() => done(this.signals !== undefined)),
      readSignals: (done) => this.soon(() => done(this.signals)),
      close: () => (this.listener = undefined),
    };
  }

  private say(bytes: Buffer): void {
    this.soon(() => this.listener?.data(bytes));
  }

  private soon(action: () => void): void {
    this.clock.after(0, action);
  }
}
