// Writes the list of the files in drivers/, so that a new one needs no entry by hand.
// Reading the folder at run time would take a top-level await, which require() refuses,
// and would hide the drivers' names from the library's types.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';

const list = new URL('../src/settings/driver-list.ts', import.meta.url);
const names = readdirSync(new URL('../drivers', import.meta.url))
  .flatMap((file) => /^([\w-]+)\.ts$/.exec(file)?.[1] ?? [])
  .sort();

const text = `// Each build writes this file from drivers/, with bin/list-drivers.js.
${names.map((name, index) => `import driver${index} from '../../drivers/${name}.js';`).join('\n')}

// prettier-ignore
export const DRIVER_FILES = {
${names.map((name, index) => `  '${name}': driver${index},`).join('\n')}
};
`;

if (!existsSync(list) || readFileSync(list, 'utf8') !== text) writeFileSync(list, text);
