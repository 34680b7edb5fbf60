/**
 * Separates the modem's replies to commands from the other entries of a transcript. A replay looks
 * replies up by command, so a transcript stays valid when a later driver sends different commands.
 */
import { isHookCheckCommand } from '../modem/hold/hook-check.js';
import type { TranscriptEntry } from './format.js';

const REPLY_WINDOW_MS = 3000;
const MAX_HANG_UP_MS = 10_000;
const MAX_REPLY_BYTES = 8192;
const MAX_STORED_BYTES = 4 * 1024 * 1024;
const FINAL_RESULT = /(?:^|[\r\n])(?:OK|ERROR)(?:\r\n?|\n)/;
/** In voice mode CONNECT is a command's reply: it only means that the modem is ready for audio. */
const FINAL_VOICE_RESULT = /(?:^|[\r\n])(?:OK|ERROR|CONNECT.*)(?:\r\n?|\n)/;
const END_OF_AUDIO = '\x10\x03';
export const OK = '\r\nOK\r\n';

export interface CommandExchange {
  kind: 'exchange';
  command: string;
  /** Empty if the modem sent no final result code. */
  reply: string;
}

/** Whether bytes written to the modem are a command, as opposed to a frame or audio. */
export function isCommand(bytes: Buffer): boolean {
  const text = bytes.toString('latin1').trim();
  return text === END_OF_AUDIO || /^(?:AT[ -~]*|\+\+\+|)$/i.test(text);
}

export const isVoiceCommand = (command: string): boolean =>
  /[+#]V(?:LS=[1-9]|SM|TX)/i.test(command);

/**
 * Returns the command in `bytes`. Returns undefined for data, and also for ATA, ATD and a hook
 * check, because their result codes are replayed at their recorded times as part of the call.
 */
export function parseCommand(bytes: Buffer): string | undefined {
  if (isHookCheckCommand(bytes)) return undefined;
  const text = bytes.toString('latin1').trim().toUpperCase();
  return text === END_OF_AUDIO || /^(?:\+\+\+$|AT(?![AD]))/.test(text) ? text : undefined;
}

export function* separateReplies(
  entries: Iterable<TranscriptEntry>,
): Generator<TranscriptEntry | CommandExchange> {
  let pending: { command: string; ms: number; text: string } | undefined;
  for (const entry of entries) {
    const overdue =
      pending && (entry.ms - pending.ms > REPLY_WINDOW_MS || pending.text.length > MAX_REPLY_BYTES);
    if (pending && (overdue || entry.kind !== '<')) {
      yield { kind: 'exchange', command: pending.command, reply: '' };
      if (pending.text) {
        yield { kind: '<', ms: pending.ms, bytes: Buffer.from(pending.text, 'latin1') };
      }
      pending = undefined;
    }
    const command = entry.kind === '>' ? parseCommand(entry.bytes) : undefined;
    if (command !== undefined) {
      pending = { command, ms: entry.ms, text: '' };
    } else if (pending && entry.kind === '<') {
      pending.text += entry.bytes.toString('latin1');
      const match = (isVoiceCommand(pending.command) ? FINAL_VOICE_RESULT : FINAL_RESULT).exec(
        pending.text,
      );
      if (!match) continue;
      const end = match.index + match[0].length;
      yield { kind: 'exchange', command: pending.command, reply: pending.text.slice(0, end) };
      if (end < pending.text.length) {
        yield { ...entry, bytes: Buffer.from(pending.text.slice(end), 'latin1') };
      }
      pending = undefined;
    } else {
      yield entry;
    }
  }
  if (pending?.text) {
    yield { kind: '<', ms: pending.ms, bytes: Buffer.from(pending.text, 'latin1') };
  }
}

/**
 * Yields the entries that are replayed at their recorded times. Data that the caller sent while the
 * bridge was hanging up is omitted.
 */
export function* timedEntries(
  entries: Iterable<TranscriptEntry>,
): Generator<TranscriptEntry, undefined> {
  let skipDataUntil = -1;
  for (const item of separateReplies(entries)) {
    if (item.kind === 'exchange') {
      if (item.command !== '+++' && item.reply.trim() === 'OK') skipDataUntil = -1;
    } else if (item.kind !== '<' || item.ms > skipDataUntil) {
      if (item.kind === 'hangup') skipDataUntil = item.ms + MAX_HANG_UP_MS;
      yield item;
    }
  }
  return undefined;
}

/** The recorded replies to each command. They are returned in order, and the last one repeats. */
export class Replies {
  private readonly byCommand = new Map<string, string[]>();
  /** The last value of each setting, keyed by the query that reads it. */
  private readonly settings = new Map<string, string>();
  private storedBytes = 0;

  add({ command, reply }: CommandExchange): void {
    this.storedBytes += command.length + reply.length + 64;
    if (this.storedBytes > MAX_STORED_BYTES) return;
    const replies = this.byCommand.get(command);
    if (replies) replies.push(reply);
    else this.byCommand.set(command, [reply]);
  }

  next(command: string): Buffer {
    const [, name, value] = /^(AT[+\w]+)=(\d+)$/.exec(command) ?? [];
    if (name && value) this.settings.set(`${name}?`, value);
    const replies = this.byCommand.get(command) ?? [];
    const recorded = replies.length > 1 ? replies.shift() : replies[0];
    return Buffer.from(recorded ?? this.generateReply(command), 'latin1');
  }

  /**
   * Generates a reply to a command that is not in the transcript. It acts as a modem that accepts
   * every command and remembers its settings.
   */
  private generateReply(command: string): string {
    if (command === 'AT+VTX') return '\r\nCONNECT\r\n';
    const value = this.settings.get(command);
    return value === undefined ? OK : `\r\n${value}\r\n${OK}`;
  }
}
