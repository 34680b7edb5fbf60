// Collects each benchmark measurement with its limit, and prints the results as tables.
const verdicts = [];

export const atMost = (measure, value, limit) =>
  verdicts.push({ measure, value, limit: `at most ${limit}`, met: value <= limit });

export const atLeast = (measure, value, limit) =>
  verdicts.push({ measure, value, limit: `at least ${limit}`, met: value >= limit });

const rounded = ([key, value]) => [key, typeof value === 'number' ? +value.toFixed(2) : value];

export const show = (rows) =>
  console.table(rows.map((row) => Object.fromEntries(Object.entries(row).map(rounded))));

/** Prints the checks, and returns whether every limit was met. */
export function showVerdicts() {
  show(verdicts);
  return verdicts.every(({ met }) => met);
}
