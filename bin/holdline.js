#!/usr/bin/env node
import { existsSync } from 'node:fs';

const entry = new URL('../dist/src/cli/main.js', import.meta.url);
if (!existsSync(entry)) {
  console.error('holdline: this checkout is not built yet; run "npm ci" in it');
  process.exit(1);
}
const { main } = await import(entry.href);
process.exit(await main(process.argv));
