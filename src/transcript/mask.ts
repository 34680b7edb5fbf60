/**
 * Removes callers' data from a transcript, because it contains passwords. Text is kept unchanged
 * only while the modem is known to be on hook. Everything else is reduced to what a replay needs to
 * produce the same events.
 */
import type { Clock } from '../core/clock.js';
import { isHookCheckCommand } from '../modem/hold/hook-check.js';
import { parseResult } from '../modem/results.js';
import { MAX_LINE_BYTES } from '../modem/text-reader.js';
import { Backlog } from './backlog.js';
import { DataMask, redactSentFrame } from './data-mask.js';
import type { Content, Entry } from './format.js';
import { HookWatch } from './hook-watch.js';
import { blot, redactLine, redactReply } from './redact-text.js';
import { isCommand, isVoiceCommand } from './replies.js';

const DLE = '\x10';
/** The V.253 shielded codes for DTMF: the keys, and the start (`/`) and end (`~`) of a tone. */
const KEY_CODE = /[0-9A-D*#/~]/;

/**
 * Rewrites the text that masking keeps. A recording uses `NO_ANONYMIZER`, and `scrub` uses one that
 * replaces numbers, names and paths.
 */
export interface Censor {
  number: (text: string) => string;
  /** Replaces a phone number that a caller may have typed. */
  doubtfulNumber: (text: string) => string;
  key(text: string): string;
  command(text: string): string;
  reply(line: string, query: string): string;
  /** Rewrites unsolicited text: RING, caller ID, and anything else that an idle modem prints. */
  unasked(line: string): string;
}

const same = (text: string) => text;
const NO_CENSOR: Censor = {
  number: same,
  doubtfulNumber: (number) => '0'.repeat(number.length),
  key: same,
  command: same,
  reply: same,
  unasked: same,
};

const received = (text: string): Content => ({ kind: '<', bytes: Buffer.from(text, 'latin1') });

export class Mask {
  private readonly backlog: Backlog;
  private readonly hook: HookWatch;
  /** Set while the line treats the modem as being in online data state. */
  private data: DataMask | undefined;
  private line = '';
  /** True if the start of the current line was written as `x`s, so the rest must be too. */
  private blotted = false;
  private shielded = false;
  private voice = false;
  /** Collects the output for the chunk being read, so that one chunk produces one entry. */
  private output: { masked: string; plain: string } | undefined;

  /**
   * The modem is assumed to be on hook until an `open` entry, because hand-written transcripts
   * start that way.
   */
  constructor(
    private readonly clock: Clock,
    onEntry: (entry: Entry) => void,
    private readonly censor = NO_CENSOR,
  ) {
    this.backlog = new Backlog(clock, onEntry);
    this.hook = new HookWatch(clock, (wasModem) => {
      if (this.output && wasModem) this.output.masked = this.output.plain;
      else if (this.output) this.output.plain = this.output.masked;
      this.backlog.decide(wasModem);
    });
  }

  /** Masks one entry. Each `>` entry must contain exactly one frame or one command. */
  push(content: Content): void {
    if (content.kind === '<') {
      this.receive(content.bytes);
    } else if (content.kind === '>') {
      this.backlog.add({ kind: '>', bytes: this.sent(content.bytes) });
    } else {
      this.notice(content);
      this.backlog.add(content);
    }
  }

  private receive(bytes: Buffer): void {
    const output = (this.output = { masked: '', plain: '' });
    for (let rest = bytes; rest.length > 0;) {
      rest = rest.subarray(this.data ? this.data.receive(rest) : this.readText(rest));
    }
    this.output = undefined;
    const { masked, plain } = output;
    if (masked) this.backlog.add(received(masked), plain === masked ? undefined : received(plain));
  }

  /** Writes received text. `plain` replaces `masked` if a hang-up is confirmed in time. */
  private write(masked: string, plain = masked): void {
    if (!this.output) return this.backlog.add(received(masked));
    this.output.masked += masked;
    this.output.plain += plain;
  }

  private notice(content: Content): void {
    if (content.kind === 'signals') {
      this.data?.noteDcd(content.signals.dcd);
      this.hook.noteDcd(content.signals.dcd);
    } else if (content.kind !== 'dtr' || !content.on) {
      this.hook.concludeRun();
      this.hook.doubt();
      if (['open', 'gone', 'end'].includes(content.kind)) this.leaveDataMode();
    }
  }

  private sent(bytes: Buffer): Buffer {
    if (isHookCheckCommand(bytes)) return bytes;
    if (!isCommand(bytes)) return redactSentFrame(bytes, this.data?.lns);
    const command = bytes.toString('latin1');
    if (this.data) this.leaveDataMode();
    this.voice = isVoiceCommand(command);
    this.hook.sent(command.trim());
    return Buffer.from(this.censor.command(command), 'latin1');
  }

  /**
   * Splits text into lines in the same way as a `Line`. Returns the number of bytes consumed, which
   * is all of them unless a CONNECT starts online data state.
   */
  private readText(bytes: Buffer): number {
    let used = 0;
    while (used < bytes.length && !this.data) {
      const char = String.fromCharCode(bytes.readUInt8(used++));
      const { shielded } = this;
      this.shielded = char === DLE;
      if (char === '\r' || char === '\n') this.endLine(char);
      else if (shielded) this.readShielded(char);
      else if (char >= ' ') this.line += char;
    }
    // Mask and write an unfinished line now if it contains a PPP flag, because a `Line` reacts to a
    // flag immediately. Do the same for an overlong line, to bound memory use.
    const isData = this.line.includes('~') && parseResult(this.line).kind === 'other';
    if (isData || this.line.length > MAX_LINE_BYTES) this.blotLine();
    return used;
  }

  private readShielded(code: string): void {
    if (code === 'R') {
      this.hook.judge('RING', { kind: 'ring' });
      this.write(`${DLE}R`);
    } else if (this.voice && KEY_CODE.test(code)) {
      this.write(DLE + this.censor.key(code));
    } else {
      this.write(DLE + blot(code));
    }
  }

  private blotLine(): void {
    this.hook.doubt();
    this.write(blot(this.line));
    this.line = '';
    this.blotted = true;
  }

  private endLine(end: string): void {
    if (this.blotted || this.line.length > MAX_LINE_BYTES) this.blotLine();
    const { line } = this;
    this.line = '';
    this.blotted = false;
    const text = line.trim();
    if (text === '') return this.write(end);

    const { hook, censor } = this;
    const result = parseResult(text);
    const query = result.kind === 'other' && hook.awaitsReply ? hook.command : undefined;
    const masked = query === undefined ? this.redact(text) : redactReply(text, query);
    const isEcho = text === hook.command;
    const speaker = hook.judge(text, result);
    const plain = () =>
      isEcho ? censor.command(line) : query ? censor.reply(line, query) : censor.unasked(line);
    this.write(
      (speaker === 'modem' ? plain() : masked) + end,
      speaker === 'unconfirmed' ? plain() + end : undefined,
    );
    if (result.kind === 'connect' && !this.voice) this.enterDataMode();
  }

  private redact(text: string): string {
    const { callerIdIsDue, inGoodOrder } = this.hook;
    const isDue = callerIdIsDue || (inGoodOrder && parseResult(text).kind === 'connect');
    return redactLine(text, {
      number: isDue ? this.censor.number : this.censor.doubtfulNumber,
      anyRate: inGoodOrder,
    });
  }

  private enterDataMode(): void {
    this.hook.doubt();
    // Write the LF after CONNECT here, because the data mask discards the modem's own LF.
    this.write('\n');
    this.data = new DataMask(this.clock, {
      write: (masked) => this.write(masked),
      redact: (text) => this.redact(text),
      ended: () => this.leaveDataMode(),
    });
  }

  private leaveDataMode(): void {
    this.data?.stop();
    this.data = undefined;
    this.line = '';
    this.blotted = this.shielded = false;
  }
}
