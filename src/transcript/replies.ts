/**
 * Separates the modem's replies to commands from the other entries of a transcript. A replay looks
 * replies up by command, so a transcript stays valid when a later driver sends different commands.
 */
import { COMMAND_GAP_MS } from '../modem/command/command-gap.js';
import { isHookCheckCommand } from '../modem/hold/hook-check.js';
import type { TranscriptEntry } from './format.js';

/** How long after its command a reply may start. ATH may wait for the modem's unsent data (S38). */
const REPLY_WINDOW_MS = 3000;
const HANG_UP_WINDOW_MS = 25_000;
/** A reply that has started continues until this much silence. */
const REPLY_SILENCE_MS = 1000;
const MAX_HANG_UP_MS = 10_000;
const MAX_REPLY_BYTES = 8192;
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
  return text === END_OF_AUDIO || /^(?:AT[ -~]*|\+\+\+(?:AT)?|)$/i.test(text);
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
  // Every escape sequence counts as `+++`, so that a transcript stays valid if a driver's changes.
  if (/^\+\+\+(?:AT)?$/.test(text)) return '+++';
  return text === END_OF_AUDIO || /^AT(?![AD])/.test(text) ? text : undefined;
}

/**
 * Some modems say OK twice. A replay leaves the second out, because at its recorded time it could
 * end the reply to a different command.
 */
const isRepeatedOk = (bytes: Buffer): boolean => bytes.toString('latin1').trim() === 'OK';

export function* separateReplies(
  entries: Iterable<TranscriptEntry>,
): Generator<TranscriptEntry | CommandExchange> {
  let pending: { command: string; ms: number; deadline: number; text: string } | undefined;
  /** When the last reply ended, if nothing but text from the modem has followed it. */
  let repliedAt = -Infinity;
  for (const entry of entries) {
    if (entry.kind !== '<') repliedAt = -Infinity;
    else if (entry.ms - repliedAt <= COMMAND_GAP_MS && isRepeatedOk(entry.bytes)) continue;
    const overdue =
      pending && (entry.ms > pending.deadline || pending.text.length > MAX_REPLY_BYTES);
    if (pending && (overdue || entry.kind !== '<')) {
      // Some modems answer ATH with NO CARRIER alone.
      const isReply = pending.command === 'ATH' && /^\s*NO CARRIER\s*$/.test(pending.text);
      yield { kind: 'exchange', command: pending.command, reply: isReply ? pending.text : '' };
      if (pending.text && !isReply) {
        yield { kind: '<', ms: pending.ms, bytes: Buffer.from(pending.text, 'latin1') };
      }
      pending = undefined;
    }
    const command = entry.kind === '>' ? parseCommand(entry.bytes) : undefined;
    if (command !== undefined) {
      const windowMs = command === 'ATH' ? HANG_UP_WINDOW_MS : REPLY_WINDOW_MS;
      pending = { command, ms: entry.ms, deadline: entry.ms + windowMs, text: '' };
    } else if (pending && entry.kind === '<') {
      pending.text += entry.bytes.toString('latin1');
      pending.deadline = Math.max(pending.deadline, entry.ms + REPLY_SILENCE_MS);
      const match = (isVoiceCommand(pending.command) ? FINAL_VOICE_RESULT : FINAL_RESULT).exec(
        pending.text,
      );
      if (!match) continue;
      const end = match.index + match[0].length;
      yield { kind: 'exchange', command: pending.command, reply: pending.text.slice(0, end) };
      const rest = Buffer.from(pending.text.slice(end), 'latin1');
      if (rest.length > 0 && !isRepeatedOk(rest)) yield { ...entry, bytes: rest };
      repliedAt = entry.ms;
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
