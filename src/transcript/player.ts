import type { Clock } from '../core/clock.js';
import type { OpenSerial, Serial, Signals, StreamListener } from '../core/ports.js';
import type { AnswerPolicy } from '../modem/answering/idle-line.js';
import { lastSetting } from '../modem/command/init-command.js';
import type { CallHandler, Connection } from '../modem/data/connection.js';
import { isHookCheckCommand } from '../modem/hold/hook-check.js';
import type { Line } from '../modem/line.js';
import { FIRST_ECHO_ID } from '../modem/queue/echo-log.js';
import { Deframer } from '../ppp/hdlc.js';
import { Code, parseLcp } from '../ppp/lcp.js';
import type { TranscriptEntry } from './format.js';
import {
  parseCommand,
  OK,
  separateReplies,
  timedEntries,
  type CommandExchange,
} from './replies.js';
import { ReplyStore } from './reply-store.js';

/** The longest that an entry waits for the line to become ready, and the polling interval. */
const MAX_WAIT_MS = 30_000;
const POLL_MS = 10;
/**
 * How long the replay continues after the last entry, so that silence can confirm a result code and
 * a hang-up can finish.
 */
const FINAL_WAIT_MS = 6000;

/** A call handler that accepts a call and ignores its events. */
export const NOOP_CALL_HANDLER: CallHandler = {
  onConnected: () => undefined,
  onFrameFromCaller: () => undefined,
  onHoldChanged: () => undefined,
  onEnded: () => undefined,
};

/**
 * Returns a deframer that reports the recorded frames toward the caller to the line. If `asLns` is
 * set (there is no live LNS), they count as frames from the LNS. The bridge's own Echo-Requests
 * never do. They are recognized by their identifiers, which are sequential in each call.
 */
function createDownstreamDeframer(line: Line, asLns: boolean): Deframer {
  const writesEchoes = line.settings.pace === 'auto' || line.settings.inferHold === 'auto';
  let bridgeEchoes: { connection: Connection; nextId: number } | undefined;
  return new Deframer((frame) => {
    const connection = line.call?.connection;
    if (!connection) return;
    if (bridgeEchoes?.connection !== connection) {
      bridgeEchoes = { connection, nextId: FIRST_ECHO_ID };
    }
    const packet = writesEchoes ? parseLcp(frame) : undefined;
    const isBridgeEcho = packet?.code === Code.echoRequest && packet.id === bridgeEchoes.nextId;
    if (isBridgeEcho) bridgeEchoes.nextId = (bridgeEchoes.nextId + 1) & 0xff;
    connection.replayWrite(frame, asLns && !isBridgeEcho);
  });
}

/** Replays a transcript by acting as the serial port and modem of a real `Line`. */
export class Player {
  finished = false;
  /**
   * The auto-answer (S0) command found in the recording, since the header does not store `init`.
   */
  init: string[] = [];
  /**
   * Whether the line answers exactly where the recording has ATA. This is off for a transcript with
   * no modem setup, because such a transcript may omit ATA.
   */
  answersAsRecorded = false;
  private answering = false;
  private readonly replies: ReplyStore;
  private readonly idleSignals: Signals | undefined;
  private signals: Signals | undefined;
  private listener: StreamListener | undefined;
  private plugged = true;
  /**
   * Whether the recording contains a hook check. If not, the recorded bridge assumed that the modem
   * had hung up, so the replay answers each hook check with OK.
   */
  private readonly hasHookCheck: boolean = false;
  /** The offset from transcript time to clock time. It grows while entries wait for the line. */
  private delayMs = 0;

  /** Reads the whole transcript once, so that an invalid one fails before the replay starts. */
  constructor(
    private readonly clock: Clock,
    private readonly readEntries: () => Iterable<TranscriptEntry>,
    private readonly onGap: () => void,
  ) {
    this.replies = new ReplyStore(readEntries);
    for (const item of separateReplies(readEntries())) {
      if (item.kind === 'exchange') this.addExchange(item);
      else if (item.kind === 'signals') this.idleSignals ??= item.signals;
      else if (item.kind === '>') this.hasHookCheck ||= isHookCheckCommand(item.bytes);
    }
    this.signals = this.idleSignals;
  }

  /**
   * Declines a ring until the recording answers it. The recorded bridge may have ignored the ring
   * for a reason that the transcript does not show, such as a drain.
   */
  readonly takesCalls: AnswerPolicy['takesCalls'] = (cause) =>
    cause !== 'ring' || this.answering || !this.answersAsRecorded;

  readonly open: OpenSerial = (listener, done) =>
    this.defer(() => {
      if (!this.plugged) return done(new Error('the device went away'));
      this.listener = listener;
      done(this.createPort());
    });

  /**
   * Starts the replay. Set `replaysLns` if there is no live LNS, so that the recorded frames toward
   * the caller count as the LNS's.
   */
  play(line: Line, replaysLns: boolean): void {
    const entries = timedEntries(this.readEntries());
    const downstream = createDownstreamDeframer(line, replaysLns);
    this.delayMs = this.clock.now();
    const next = () => {
      const entry = entries.next().value;
      if (!entry) return void this.clock.after(FINAL_WAIT_MS, () => (this.finished = true));
      this.runWhenDue(entry, line, () => {
        this.perform(entry, line, downstream);
        next();
      });
    };
    next();
  }

  close(): void {
    this.replies.close();
  }

  private addExchange(exchange: CommandExchange): void {
    this.replies.add(exchange);
    this.answersAsRecorded ||= exchange.command === 'ATZ';
    const ring = lastSetting([exchange.command], 'S0');
    if (ring) this.init = [`ATS0=${ring}`];
  }

  /**
   * Answers at a recorded ATA. If the line's own rules do not answer, an operator must have, so the
   * answer is forced. A line that waits off hook (`--answer always`) is forced only if it is
   * ringing.
   */
  private answer(line: Line): void {
    this.answering = true;
    line.reevaluate();
    this.answering = false;
    if (line.state === 'ringing' || line.settings.answer !== 'always') line.answerNow();
  }

  private runWhenDue(entry: TranscriptEntry, line: Line, action: () => void): void {
    const needsLine = entry.kind === '<' || entry.kind === '>';
    const attempt = (waitedMs: number) => {
      const isNotReady = ['offline', 'starting', 'hanging-up'].includes(line.state);
      if (!needsLine || !isNotReady || waitedMs >= MAX_WAIT_MS) return action();
      this.delayMs += POLL_MS;
      this.clock.after(POLL_MS, () => attempt(waitedMs + POLL_MS));
    };
    this.clock.after(entry.ms + this.delayMs - this.clock.now(), () => attempt(0));
  }

  private perform(entry: TranscriptEntry, line: Line, downstream: Deframer): void {
    switch (entry.kind) {
      case '<':
        return this.listener?.data(entry.bytes);
      case '>': {
        const text = entry.bytes.toString('latin1');
        const number = /^ATD[TP]?([0-9*#,]+)\r$/i.exec(text)?.[1];
        if (number && line.canDial) line.dial(number, NOOP_CALL_HANDLER);
        else if (text === 'ATA\r' && this.answersAsRecorded) this.answer(line);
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

  private createPort(): Serial {
    return {
      write: (bytes) => {
        if (!this.hasHookCheck && isHookCheckCommand(bytes)) this.sendToLine(Buffer.from(OK));
        const command = parseCommand(bytes);
        if (command === undefined) return true;
        if (command === 'ATH') this.signals = this.idleSignals;
        this.sendToLine(this.replies.next(command));
        return true;
      },
      cancelWrite: () => undefined,
      flush: (done) => this.defer(done),
      setDtr: (_on, done) => this.defer(() => done(this.signals !== undefined)),
      readSignals: (done) => this.defer(() => done(this.signals)),
      close: () => (this.listener = undefined),
    };
  }

  private sendToLine(bytes: Buffer): void {
    this.defer(() => this.listener?.data(bytes));
  }

  private defer(action: () => void): void {
    this.clock.after(0, action);
  }
}
