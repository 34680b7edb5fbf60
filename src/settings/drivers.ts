import { readdirSync } from 'node:fs';
import { extname } from 'node:path';
import type { Driver } from '../modem/driver.js';

const folder = new URL('../../drivers/', import.meta.url);
/** `.js` when built, `.ts` under the tests. */
const extension = extname(import.meta.url);

/** Every file in `drivers/`, so that a new one needs no entry anywhere else. */
export const DRIVERS: readonly Driver[] = await Promise.all(
  readdirSync(folder)
    .filter((name) => name.endsWith(extension) && !name.endsWith('.d.ts'))
    .sort()
    .map(
      async (name) => ((await import(new URL(name, folder).href)) as { default: Driver }).default,
    ),
);
