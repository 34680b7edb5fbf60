/** Helpers that format values for logs, tables and error messages. */

/**
 * Escapes each character that could move the cursor, start a line or reorder text on a terminal.
 */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (char) => {
    const code = char.codePointAt(0) ?? 0;
    return code < 0x100 ? `\\x${code.toString(16).padStart(2, '0')}` : `\\u{${code.toString(16)}}`;
  });
}

/** Quotes a piece of input for an error message, and truncates it if it is long. */
export function quoted(text: string): string {
  return `"${printable(text.length > 60 ? `${text.slice(0, 60)}...` : text)}"`;
}

/** Formats bytes as hex in 16-bit words, like the packet diagrams in the RFCs. */
export const hexWords = (bytes: Buffer): string => groupHexDigits(bytes.toString('hex'));

export const groupHexDigits = (digits: string): string => digits.replace(/.{4}(?=.)/g, '$& ');

export function formatSeconds(seconds: number): string {
  if (seconds < 60) return `${Number(seconds.toFixed(1))}s`;
  const whole = Math.round(seconds);
  const parts = { h: Math.floor(whole / 3600), m: Math.floor(whole / 60) % 60, s: whole % 60 };
  return Object.entries(parts)
    .map(([unit, count]) => (count ? `${count}${unit}` : ''))
    .join('');
}

export const formatWholeSeconds = (seconds: number): string => formatSeconds(Math.round(seconds));

/** Formats a count with its noun, such as "1 call" or "2 calls". */
export const formatCount = (count: number, noun: string): string =>
  `${count} ${noun}${count === 1 ? '' : 's'}`;

export function formatBytes(bytes: number): string {
  if (bytes < 10_000) return `${bytes} B`;
  return bytes < 10_000_000
    ? `${Math.round(bytes / 1000)} kB`
    : `${Math.round(bytes / 1_000_000)} MB`;
}
