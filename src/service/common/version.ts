import { createRequire } from 'node:module';

export const VERSION = (
  createRequire(import.meta.url)('holdline/package.json') as { version: string }
).version;
