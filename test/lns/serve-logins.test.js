// The expected behaviour is from pppd's manual, and from auth.c and options.c of 2.4.9 and 2.5.2.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseFileLines } from '../../src/lns/serve/pppd-file.ts';
import { CHAP, commandFor, DEBIAN_PAP, PAP, resolve } from '../support/host.js';

const withFiles = (files, inputs) => () => resolve(inputs, { files });

test.each([
  ["Debian's files as installed", '# client\tserver\tsecret\n'],
  ['no file', undefined],
  ['a line without addresses', 'alice * wonderland\n'],
  ['an address that is commented out', 'alice * wonderland # *\n'],
  ['a bare # in the password', 'alice * won#der *\n'],
  ['a password with a space', 'alice * "wonder land"\n'],
  ['a blocked user', 'alice * wonderland -\n'],
  ["another server's line", 'alice isp wonderland *\n'],
])('serve refuses to start, as nobody could log in, with %s', (_, text) => {
  expect(withFiles({ [CHAP]: text })).toThrow(
    /nobody could log in.*alice \* PASSWORD \*.*--no-auth/,
  );
});

test.each([
  '"alice" "*" "won#der" "*"',
  "alice holdline 'wonder land' 10.9.0.200\r\n",
  'alice * \\\n wonderland *',
  'alice * won\\"der\\#land *',
])('%j is accepted as a valid entry', (text) => {
  expect(withFiles({ [CHAP]: text })().warnings).toEqual([]);
});

test.each([[{ auth: false }], [{ anyLogin: true }], [{ pppdOption: 'plugin radius.so' }]])(
  'with %j, no secrets entry is required',
  (inputs) => {
    expect(withFiles({ [CHAP]: '' }, inputs)().warnings).toEqual([]);
  },
);

test('files that would let anyone in are refused, unless pppd checks the password elsewhere', () => {
  const files = { [CHAP]: '', [PAP]: '* * "" *\n' };
  expect(withFiles(files)).toThrow(/line 1 takes any user with any password.*--any-login/);
  expect(withFiles(files, { pppdOption: 'ipparam login' })).toThrow('any password');
  expect(withFiles({}, { pppdOption: 'name hostname' })).toThrow('line 2 takes any user');
  expect(withFiles(files, { pppdOption: 'login' })().auth).toBe(true);
  expect(withFiles({ ...files, '/etc/ppp/options': 'login\n' })().auth).toBe(true);
  expect(withFiles({ ...files, '/etc/ppp/options': '#login\n' })).toThrow('any password');
  expect(withFiles({ '/etc/ppp/options': 'usehostname\n' })).toThrow('take it out');
});

test('a dial-out entry disables the whole file, unless an entry for a caller precedes it', () => {
  const [provider, alice] = ['me@isp * secret\n', 'alice * wonderland *\n'];
  expect(withFiles({ [CHAP]: provider + alice })).toThrow(/line for "me@isp".*above/);
  expect(withFiles({ [PAP]: provider + alice })().warnings[0]).toContain(`no login from ${PAP}`);
  expect(withFiles({ [CHAP]: alice + provider })().warnings.join()).not.toContain('no login');
});

const LOGIN = { pppdOption: 'login' };
const ACCOUNTS = { '/etc/passwd': 'alice:x:1:1\nerin:x:2:2\n', '/etc/shadow': 'erin:$y$j:1\n' };

test('a warning names an entry that has no address, and includes no password', () => {
  const { warnings } = withFiles({ [PAP]: 'bob * builder *\n\n# no\ncarol * singer\n' })();
  expect(warnings).toEqual([expect.stringContaining(`no address for ${PAP} line 4 ("carol")`)]);
  expect(warnings.join()).not.toMatch(/builder|singer|wonderland/);
});

test.each([
  [{ [PAP]: 'erin * "" *' }, {}, `${PAP} line 1 ("erin") takes any password`],
  [{ [PAP]: "a * b \\\n *\r\nerin holdline '' 10.9.0.9\r\n" }, {}, `${PAP} line 3 ("erin")`],
  [{ [PAP]: 'erin * \\000x *' }, {}, 'takes any password'],
  [{ [PAP]: 'erin * @/s *', '/s': '""\n' }, {}, 'takes any password'],
  [{ [PAP]: '"" * "" *' }, {}, 'lets in a caller that refuses to log in'],
  [{ [CHAP]: '* * "" *' }, {}, `${CHAP} line 1 (any name) has an empty password`],
  [{ [CHAP]: 'erin * "" *' }, LOGIN, 'has an empty password'],
  [{ [CHAP]: 'erin * @login *' }, {}, 'has the word @login as its password'],
  [
    { '/etc/shadow': 'pi::1\nroot::1\n', [PAP]: '* * "" *\nroot * x -' },
    LOGIN,
    'lets in "pi", whose',
  ],
  [{ '/etc/shadow': 'pi::1\n', [PAP]: 'pi * @login *' }, {}, 'lets in "pi", whose'],
  [{ '/root/.ppprc': 'allow-ip 10.9.0.0/24' }, {}, 'allow-ip in /root/.ppprc'],
  [{ '/x': 'noauth' }, { pppdOption: 'file /x' }, 'noauth in /x'],
  [{ '/x': 'erin * "" *' }, { pppdOption: 'pap-secrets /x' }, '/x line 1'],
])('with %j and %j, a warning reports access without a password: %s', (files, inputs, text) => {
  const { warnings } = withFiles({ ...ACCOUNTS, ...files }, inputs)();
  expect(warnings.find((warning) => warning.startsWith('no-password'))).toContain(text);
});

test('one warning lists all passwordless entries', () => {
  const lines = Array.from({ length: 20 }, (_, index) => `user${index} * "" *\n`).join('');
  const { warnings } = withFiles({ [PAP]: lines, [CHAP]: lines })();
  expect(warnings.map((warning) => warning.match(/ line \d+/g).length)).toEqual([40]);
});

test.each([
  [{ [PAP]: 'erin * "" *' }, LOGIN],
  [{ [PAP]: 'erin * @login *' }, {}],
  [{ [PAP]: 'bob * builder *\nerin * "" -\nerin other "" *' }, {}],
  [{ [PAP]: 'erin * @/s *', '/s': 'secret\n' }, {}],
  [{ '/etc/ppp/options': 'noauth' }, {}],
])('%j with %j requires a password, and causes no warning', (files, inputs) => {
  expect(withFiles({ ...ACCOUNTS, ...files }, inputs)().warnings).toEqual([]);
});

test("Debian's wildcard entry applies only with --pppd-option login and no added entry", () => {
  const serverNameWith = (files, inputs) => {
    const words = commandFor(inputs, { files });
    return words[words.indexOf('name') + 1];
  };
  expect([
    serverNameWith({}, LOGIN),
    serverNameWith({ '/etc/ppp/options': 'login' }),
    serverNameWith({ [PAP]: `${DEBIAN_PAP}erin * "" *` }, LOGIN),
    serverNameWith({ [PAP]: `${DEBIAN_PAP}erin * "" -` }, LOGIN),
  ]).toEqual(['hostname', 'holdline', 'holdline', 'holdline']);
  expect(withFiles(ACCOUNTS, LOGIN)().warnings).toEqual([
    expect.stringContaining(`${PAP} line 2 lets every account`),
  ]);
});

test('with the login option, a user without a system account causes a warning', () => {
  const files = { ...ACCOUNTS, [CHAP]: 'bob * builder *', [PAP]: 'erin * "" *' };
  expect(withFiles(files, LOGIN)().warnings).toEqual([
    expect.stringMatching(/none for \S+chap-secrets line 1 \("bob"\).*@login/),
  ]);
});

test('the parser accepts any text, and returns a quoted word unchanged', () => {
  const text = fc.string({ unit: fc.constantFrom(...'a0x "\'\\#\n\r') });
  fc.assert(
    fc.property(text, text, (word, rest) => {
      const quoted = `"${word.replace(/["\\]/g, '\\$&')}"`;
      expect(parseFileLines(`${quoted} ${rest}`)[0].words[0]).toBe(word);
    }),
  );
});

test.each([
  [PAP, 'hans * grüße *', 'the password in /etc/ppp/pap-secrets line 1 ("hans")'],
  [PAP, 'hans * gr\\374n *', 'the password in'],
  [PAP, 'hans * "bell\\a" *', 'the password in'],
  [CHAP, 'jürgen * x *', 'the name in /etc/ppp/chap-secrets line 1'],
])('in %s, %j causes a warning that it cannot match', (file, line, text) => {
  const [warning, ...others] = withFiles({ [file]: line })().warnings;
  expect([warning, others]).toEqual([expect.stringContaining(text), []]);
  expect(warning).toContain('cat -v');
  expect(warning).not.toMatch(/grü|bell/);
});

test('a CHAP password may have any characters', () => {
  expect(withFiles({ [CHAP]: 'hans * grüße *' })().warnings).toEqual([]);
});

test.each([
  [{ loginPrompt: true }, 'nobody could log in at the prompt'],
  [{ userPrompt: 'username:' }, '--user-prompt has no effect without --login-prompt'],
])('%j with only CHAP users causes a warning', (inputs, text) => {
  expect(withFiles({}, inputs)().warnings).toEqual([expect.stringContaining(text)]);
});
