import { createRequire } from 'node:module';

/** holdline's version, from its package.json. */
export const VERSION = (
  createRequire(import.meta.url)('holdline/package.json') as { version: string }
).version;
