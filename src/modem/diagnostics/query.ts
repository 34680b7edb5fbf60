/** Parses a modem's report on its last call. The format of each report is data: see `drivers/`. */
import type { CallQuality, LineFigures, Protocols } from '../../core/call-quality.js';
import { readProtocols } from '../protocols.js';

export type Diagnostics = Partial<CallQuality> & { modemReason?: string | null };

/** A command that reports on the last call, and the format of its reply. */
export interface DiagnosticsQuery {
  command: string;
  /** The usual length of the reply. The command is not sent if the port is too slow for that. */
  replyBytes: number;
  /** Set if the numbers in the reply are hexadecimal. */
  isHex?: boolean;
  /**
   * The first group of each pattern is the value. The values of a global pattern are added up. A
   * level is given without its minus sign.
   */
  figures: Partial<Record<keyof LineFigures, RegExp>>;
  /** For each protocol, the pattern of its code, and the names of the codes. */
  protocols?: Partial<Record<keyof Protocols, [RegExp, Readonly<Record<number, string>>]>>;
  /** Matches the rows that name a protocol in words. Its groups are the label and the value. */
  protocolRows?: RegExp;
  /** The pattern of the cause for the end of the call, as words or as a hexadecimal code. */
  cause?:
    | { words: RegExp }
    | { code: RegExp; names: Readonly<Record<number, string>>; otherName: string };
}

const MAX_SPEED = 64_000;
const MAX_COUNT = 0xfe;

/**
 * The values that each figure can have. Modems print others, such as 0 or FF, for a figure that
 * they have not measured.
 */
const RANGES: Record<keyof LineFigures, [min: number, max: number]> = {
  finalTxSpeed: [75, MAX_SPEED],
  finalRxSpeed: [75, MAX_SPEED],
  retrains: [0, MAX_COUNT],
  renegotiations: [0, MAX_COUNT],
  carrierLosses: [0, MAX_COUNT],
  rxLevelDbm: [1, 0x2f],
  txLevelDbm: [1, 0x1f],
  noiseLevelDbm: [1, 100],
  snrDb: [1, 100],
  roundTripMs: [1, 0xffe],
};

function parseNumber(text: string | undefined, isHex = false): number {
  const digits = text?.replaceAll(' ', '') ?? '';
  if (isHex) return /^[\dA-F]+$/i.test(digits) ? parseInt(digits, 16) : NaN;
  return /^\d+(?:\.\d+)?$/.test(digits) ? Number(digits) : NaN;
}

function readFigure(text: string, name: keyof LineFigures, query: DiagnosticsQuery): number | null {
  const pattern = query.figures[name];
  const matches = pattern?.global ? [...text.matchAll(pattern)] : [pattern?.exec(text)];
  const value = matches.reduce((sum, match) => sum + parseNumber(match?.[1], query.isHex), 0);
  const [min, max] = RANGES[name];
  if (matches.length === 0 || !(value >= min && value <= max)) return null;
  return name.endsWith('Dbm') ? -value : value;
}

/** Returns the code of the cause, or NaN if the reply has none. */
export const readCauseCode = (lines: readonly string[], { cause }: DiagnosticsQuery): number =>
  cause && 'code' in cause ? parseNumber(cause.code.exec(lines.join('\n'))?.[1], true) : NaN;

function readCause(lines: readonly string[], query: DiagnosticsQuery): string | null {
  const { cause } = query;
  if (!cause) return null;
  if ('words' in cause) return cause.words.exec(lines.join('\n'))?.[1]?.trim() ?? null;
  const code = readCauseCode(lines, query);
  if (Number.isNaN(code)) return null;
  const hex = code.toString(16).toUpperCase().padStart(2, '0');
  return `${cause.names[code] ?? cause.otherName} (${hex})`;
}

export function parseDiagnostics(lines: readonly string[], query: DiagnosticsQuery): Diagnostics {
  const text = lines.join('\n');
  const rows = lines.flatMap((line) => query.protocolRows?.exec(line)?.slice(1).join(': ') ?? []);
  const found: Diagnostics = { ...readProtocols(rows), modemReason: readCause(lines, query) };
  for (const name of Object.keys(query.figures) as (keyof LineFigures)[]) {
    found[name] = readFigure(text, name, query);
  }
  for (const [name, [pattern, names]] of Object.entries(query.protocols ?? {})) {
    const code = parseNumber(pattern.exec(text)?.[1], query.isHex);
    found[name as keyof Protocols] = names[code] ?? null;
  }
  return found;
}
