// The effects of the options are from the source of pppd 2.4.9 and 2.5.2. test/interop runs some of
// them with the real pppd.
import { expect, test } from 'vitest';
import { commandFor, OPTIONS, PAP, resolve } from '../support/host.js';

const withOptions = (text, inputs) => () => resolve(inputs, { files: { [OPTIONS]: text } });
const commandWith = (text, inputs) => commandFor(inputs, { files: { [OPTIONS]: text } }).join(' ');

// prettier-ignore
test.each([
  ['usepeerdns'], ['usepeerwins'], ['ipcp-accept-remote'], ['ipcp-accept-local'], ['noip'], ['silent'],
  ['remotename isp'], ['record /tmp/ppp.log'], ['demand'], ['pty "pptp vpn"'], ['socket a:1'], ['sync'],
  ['/dev/ttyS0'], ['ttyUSB0'], ['plugin rp-pppoe.so'], ['unit 0'], ['callback 5550100'], ['dryrun'],
  ['master_detach multilink'], ['noccp require-mppe'], ['require-eap'],
  ['require-mppe-128', { anyLogin: true }],
  ['require-mppe', { loginPrompt: true }],
  ['noproxyarp', { lan: true, pool: '192.168.1.200-210' }],
])('serve refuses to start with %j, and names the file and the line', (text, inputs) => {
  const start = withOptions(`# usepeerdns\nlock\n\n  ${text} # why\r\n`, inputs);
  expect(start).toThrow(new RegExp(`^/etc/ppp/options line 4: ${text.split(' ')[0]} [^;]*; remove it`));
});

test('one message names every such option, also in included files and in ~root/.ppprc', () => {
  const files = {
    [OPTIONS]: 'call isp',
    '/etc/ppp/peers/isp': '\n"usepeerdns"',
    '/root/.ppprc': 'ipcp-accept-remote',
  };
  expect(() => resolve({}, { files })).toThrow(/isp line 2: usepeerdns.*ppprc line 1: ipcp-accept/);
});

test.each([
  'ipparam usepeerdns',
  'logfile /dev/null',
  'noipdefault defaultroute persist user me password secret 115200 0.0.0.0:0.0.0.0',
  'debug ms-dns 192.168.1.1 proxyarp ktune noccp',
  'require-mppe nomppe noccp',
  'plugin radius.so',
])('serve starts with %j', (text) => {
  expect(withOptions(text)().warnings).toEqual([]);
});

test('noccp in the options file causes a warning with --ccp', () => {
  expect(withOptions('noccp', { ccp: true })().warnings).toEqual([
    expect.stringMatching(/^pppd-options: .*line 1: noccp .*--ccp/),
  ]);
});

test('an option that can be intended is accepted as a flag, and one that cannot is not', () => {
  expect(withOptions('', { pppdOption: 'ipcp-accept-remote silent' })).not.toThrow();
  expect(withOptions('', { pppdOption: 'usepeerdns' })).toThrow('--pppd-option: usepeerdns');
});

test.each(['record /tmp/x', 'show-password'])('%j is refused with --login-prompt', (pppdOption) => {
  const files = { [PAP]: 'alice * x *' };
  expect(() => resolve({ pppdOption, loginPrompt: true }, { files })).toThrow('passwords');
});

test.each([
  ['connect "chat -f isp"', 'connect  connect-delay 0'],
  ['welcome "cat /etc/motd"', 'welcome  '],
  ['ifname isp', 'ifname  '],
  ['defaultroute6', 'nodefaultroute6'],
  ['ktune', 'noktune'],
  ['show-password', 'hide-password'],
])('%j is overridden with %j', (text, override) => {
  expect(commandWith(text)).toContain(override);
  expect(commandWith('', { pppdOption: text })).not.toContain(override);
});

test.each([
  [{ dns: '192.0.2.9' }, 'ms-dns 192.0.2.9 ms-dns 192.0.2.9'],
  [{ dns: ['192.0.2.9', '192.0.2.8'] }, 'ms-dns 192.0.2.9 ms-dns 192.0.2.8'],
  [{}, 'ms-dns 198.51.100.1 ms-dns 192.0.2.53'],
])('with ms-dns in the options file and %j, pppd gets %j', (inputs, words) => {
  expect(commandWith('ms-dns 198.51.100.1', inputs)).toContain(words);
});

test.each([
  ['', 'auth require-chap require-mschap-v2 require-mschap require-pap name'],
  ['require-mppe', 'auth require-mschap-v2 require-mschap name'],
  ['require-mschap-v2 require-mppe', 'auth name'],
])('with %j, pppd gets %j', (text, words) => {
  expect(commandWith(text)).toContain(words);
});

test('the dry run has a calling number that allow-number accepts', () => {
  const tryProgram = (words) => (words.join(' ').includes('remotenumber 555 ') ? undefined : 'no');
  expect(() => resolve({ pppdOption: 'allow-number 555*' }, { tryProgram })).not.toThrow();
});

test.each([
  ['/dev/ttyACM0', 'options.ttyACM0', true],
  ['/dev/ttyACM*', 'options.ttyACM3', true],
  ['/dev/serial/modem', 'options.serial.modem', true],
  ['/dev/ttyACM0', 'options.ttyS0', false],
  ['/dev/ttyACM0', 'options.xl2tpd', false],
])('for the line %s, %s causes a warning: %s', (device, name, warns) => {
  const files = { [`/etc/ppp/${name}`]: '192.168.1.5:192.168.1.200' };
  expect(resolve({ devices: [device] }, { files }).warnings).toEqual(
    warns ? [expect.stringMatching(`${name}.*--pool`)] : [],
  );
});
