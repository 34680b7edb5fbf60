// Collects each benchmark measurement with its limit, and prints the results as tables.
const checks = [];

export const atMost = (measure, value, limit) =>
  checks.push({ measure, value, limit: `at most ${limit}`, met: value <= limit });

export const atLeast = (measure, value, limit) =>
  checks.push({ measure, value, limit: `at least ${limit}`, met: value >= limit });

const rounded = ([key, value]) => [key, typeof value === 'number' ? +value.toFixed(2) : value];

export const printTable = (rows) =>
  console.table(rows.map((row) => Object.fromEntries(Object.entries(row).map(rounded))));

/** Prints the checks, and returns whether every limit was met. */
export function printChecks() {
  printTable(checks);
  return checks.every(({ met }) => met);
}
