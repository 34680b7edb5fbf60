import { printable } from '../core/text.js';

/** The number of rows that a `StreamingTable` measures before it writes them. */
const ROWS_PER_BATCH = 1000;

/** Widens `widths` to fit `rows`, and returns the rows as left-aligned columns. */
function formatRows(rows: string[][], widths: number[]): string[] {
  const cells = rows.map((row) => row.map(printable));
  for (const row of cells) {
    row.forEach((cell, column) => (widths[column] = Math.max(widths[column] ?? 0, cell.length)));
  }
  const pad = (cell: string, column: number) => cell.padEnd(widths[column] ?? 0);
  return cells.map((row) => row.map(pad).join('  ').trimEnd());
}

/** Formats rows as left-aligned columns. */
export const table = (rows: string[][]): string => formatRows(rows, []).join('\n');

/** Writes a table of any length in batches of rows. A later batch may widen a column. */
export class StreamingTable {
  private readonly widths: number[] = [];
  private readonly rows: string[][] = [];

  constructor(private readonly writeLine: (line: string) => void) {}

  add(row: string[]): void {
    if (this.rows.push(row) === ROWS_PER_BATCH) this.flush();
  }

  flush(): void {
    for (const line of formatRows(this.rows.splice(0), this.widths)) this.writeLine(line);
  }
}
