import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { DRIVERS_BY_NAME } from '../../src/settings/drivers.ts';
import { ROOT } from '../support/files.js';

test('src/settings/drivers.ts lists every file in drivers/, under the name of the file', () => {
  const files = readdirSync(join(ROOT, 'drivers')).map((file) => basename(file, '.ts'));
  const listed = Object.entries(DRIVERS_BY_NAME).map(([key, { name }]) => [key, name]);
  expect(Object.fromEntries(listed)).toEqual(Object.fromEntries(files.map((name) => [name, name])));
});
