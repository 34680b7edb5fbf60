import { stringify } from 'smol-toml';
import { expect, test } from 'vitest';
import { isLnsConfig } from '../../src/settings/config-file.ts';
import { LNS_OPTIONS } from '../../src/settings/lns-options.ts';
import { resolveLnsSettings } from '../../src/settings/lns-settings.ts';
import { showValues } from '../../src/settings/option.ts';
import { scratch } from '../support/files.js';

const CONFIG = `version = 1
listen = "0.0.0.0"
secret-file = "secret"
max-sessions = 5
pool = "10.9.0.0/24"
exec = """cat "it's" '"' "" {address}"""
`;

function load(t, text, flags) {
  const { write } = scratch(t);
  write('secret', 'sesame');
  return resolveLnsSettings({ config: write('lns.toml', text), ...flags });
}

test("flags override an LNS's config, also when it is read again", (t) => {
  const settings = load(t, CONFIG, { maxSessions: 7 });
  for (const { values, secret } of [settings, settings.reread()]) {
    expect([values.maxSessions, values.listen.host, String(secret)]).toEqual([
      7,
      '0.0.0.0',
      'sesame',
    ]);
  }
});

test('the settings that check prints load as a config with the same values', (t) => {
  const { values } = load(t, CONFIG);
  expect(values.exec).toEqual(['cat', "it's", '"', '', '{address}']);
  expect(load(t, stringify({ version: 1, ...showValues(LNS_OPTIONS, values) })).values).toEqual(
    values,
  );
});

test.for([
  ['version = 1', 'version = 2', 'reads version 1'],
  [
    'max-sessions',
    'max-sesions',
    'lns.toml: max-sesions: unknown here; did you mean "max-sessions"?',
  ],
  ['"10.9.0.0/24"', '"10.9"', 'lns.toml: pool: "10.9" is not a pool'],
  ['pool = "10.9.0.0/24"', '', 'lns.toml: exec: '],
])("%j changed to %j in an LNS's config is rejected", ([from, to, message], t) => {
  expect(() => load(t, CONFIG.replace(from, to))).toThrow(message);
});

test.for([
  [CONFIG, true],
  ['max-sessions = 5\nlisen = ":1"', true],
  ['json = true', false],
  ['listen = ":1"\nlns = "192.0.2.1"\n[[line]]\ndevice = "/dev/a"', false],
])('isLnsConfig of %j returns %j', ([text, expected], t) => {
  expect(isLnsConfig(scratch(t).write('file', text))).toBe(expected);
});
