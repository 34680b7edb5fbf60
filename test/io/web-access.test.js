import { expect, test } from 'vitest';
import { accessErrorResponse } from '../../src/io/web/access.ts';
import { resolveLnsSettings } from '../../src/settings/lns-settings.ts';
import { resolveSettings } from '../../src/settings/run-settings.ts';
import { resolveServeSettings } from '../../src/settings/serve-settings.ts';
import { SAVED_AS, scratch } from '../support/files.js';

const TOKEN = 'open:sesame, zoë 0123';
const WITHOUT_TOKEN = { token: undefined, names: ['nas.example'] };
const WITH_TOKEN = { ...WITHOUT_TOKEN, token: TOKEN };
const basic = (login) => `Basic ${Buffer.from(login).toString('base64')}`;

test.each([
  ['localhost:8080', undefined, undefined],
  ['127.0.0.1:8080', undefined, undefined],
  ['[::1]:8080', undefined, undefined],
  ['NAS.example.', undefined, undefined],
  ['192.0.2.7:8080', 403, undefined],
  ['[2001:db8::7]', 403, undefined],
  ['evil.example:8080', 403, 403],
  ['localhost.evil.example', 403, 403],
  ['127.0.0.1.evil.example', 403, 403],
  ['localhost:80@evil.example', 403, 403],
  ['', 403, 403],
  [undefined, 403, 403],
])(
  'the Host header %j gets error status %j with no token set, and %j with one',
  (host, ...statuses) => {
    const headers = { host, authorization: `Bearer ${TOKEN}` };
    expect(
      [WITHOUT_TOKEN, WITH_TOKEN].map((access) => accessErrorResponse(headers, access)?.status),
    ).toEqual(statuses);
  },
);

test.each([
  [basic(`anyone:${TOKEN}`), undefined],
  [basic(`:${TOKEN}`), undefined],
  [`bearer ${TOKEN}`, undefined],
  [basic(`${TOKEN}:`), 401],
  [basic(`anyone:${TOKEN}x`), 401],
  ['Bearer ', 401],
  ['Basic %%%', 401],
  [undefined, 401],
])('the Authorization header %j gets error status %j', (authorization, status) => {
  expect(accessErrorResponse({ host: 'localhost', authorization }, WITH_TOKEN)?.status).toBe(
    status,
  );
});

const RESOLVERS = {
  run: (flags) => resolveSettings({ devices: '/dev/a', lns: '::1', ...flags }),
  lns: resolveLnsSettings,
  serve: (flags) => resolveServeSettings({ devices: '/dev/a', ...flags }),
};

test.for(Object.keys(RESOLVERS))(
  '%s rejects a non-loopback --web address without a token, and rejects a weak token',
  (name, t) => {
    for (const web of ['0.0.0.0:80', '[::]:80', '192.0.2.7:80', 'nas.example:80']) {
      expect(() => RESOLVERS[name]({ web })).toThrow('--web-token-file');
    }
    const webTokenFile = scratch(t).write('token', 'hunter2\n');
    expect(() => RESOLVERS[name]({ web: 80, webTokenFile })).toThrow(
      /^(?!.*hunter2).*could be guessed/,
    );
  },
);

test.each([8080, ':8080', 'localhost:8080', '[::1]:8080'])(
  '--web %j is on loopback, and needs no token',
  (web) => {
    expect(RESOLVERS.run({ web }).values.web.host).toMatch(/^(127.0.0.1|localhost|::1)$/);
  },
);

test.for(Object.keys(SAVED_AS))(
  'a token file saved with %s is read as the same token',
  (form, t) => {
    const webTokenFile = scratch(t).write('token', SAVED_AS[form](`${TOKEN}\n`));
    expect(RESOLVERS.lns({ web: 80, webTokenFile }).webToken).toBe(TOKEN);
  },
);
