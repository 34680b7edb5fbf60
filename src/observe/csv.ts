/** Writes CSV (RFC 4180) in which a spreadsheet takes no text for a formula, a number or a date. */
import { printable } from '../core/text.js';

/** A cell that holdline has formatted itself, and that a spreadsheet may convert, such as a time. */
export class TrustedCell {
  constructor(readonly text: string) {}
}

/** A spreadsheet shows these as they are: a word, a path, an IP address or a short whole number. */
const STAYS_UNCHANGED = /^(?:[\p{L}/]|[1-9]\d{0,10}$|\d+(?:\.\d+){3}(?::\d+)?$)/u;
/** These words become a truth value or a date. */
const CONVERTED_WORD =
  /^(?:true|false|(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[\s./-]*\d[\d\s,./-]*)\s*$/i;
/** In some countries a spreadsheet splits cells at semicolons, even inside our quotes. */
const FORMULA_AFTER_SEMICOLON = /;(?=[\s"]*[=+@-])/g;

function formatText(raw: string): string {
  const text = printable(raw).replace(FORMULA_AFTER_SEMICOLON, ";'");
  const isSafe = text === '' || (STAYS_UNCHANGED.test(text) && !CONVERTED_WORD.test(text));
  const marked = isSafe ? text : `'${text}`;
  return /[",;]/.test(marked) ? `"${marked.replaceAll('"', '""')}"` : marked;
}

function formatCell(value: unknown): string {
  if (value instanceof TrustedCell) return value.text;
  if (typeof value === 'number') return String(value);
  return typeof value === 'string' ? formatText(value) : '';
}

/** Returns a row without its line end. A value that is neither text nor a number is left empty. */
export const csvRow = (values: readonly unknown[]): string => values.map(formatCell).join(',');
