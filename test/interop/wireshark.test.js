// Tests the Wireshark plug-in in docs/examples with real tshark, on packets built from RFC 3573.
import { execFileSync } from 'node:child_process';
import { join as joinPath } from 'node:path';
import { test } from 'vitest';
import { ROOT, scratch } from '../support/files.js';
import { avp, controlPacket, hex, hiddenAvp, join, typeAvp, u16 } from '../support/wire.js';

const PLUGIN = `lua_script:${joinPath(ROOT, 'docs/examples/rfc3573.lua')}`;

const control = (...avps) => controlPacket({ tunnel: 1, session: 1 }, join(...avps));
const mdmst = (...avps) => control(hex('0008 0000 0000 0011'), ...avps);

const PACKETS = {
  capable: control(typeAvp('SCCRP'), avp(7, 'lns'), hex('0006 0000 0035')),
  held: mdmst(hex('0008 0000 0036 8005')),
  back: mdmst(hex('0008 0000 0036 0005')),
  reservedBits: mdmst(hex('0008 0000 0036 fffd')),
  earlyCapable: control(typeAvp('SCCRP'), hex('0006 0211 0002')),
  earlyHeld: control(hex('0008 0211 0000 0002'), hex('0008 0211 0003 800c')),
  hidden: mdmst(avp(36, 'vector'), hiddenAvp(54, hex('8005'), 'secret', 'vector')),
  hiddenCapable: control(typeAvp('SCCRP'), avp(36, 'rv'), hiddenAvp(53, '', 'secret', 'rv')),
  tooLong: mdmst(hex('0009 0000 0036 800500')),
  cutShort: mdmst(hex('0008 0000 0036 80')),
  otherVendor: control(typeAvp('SCCRP'), hex('0008 0009 0036 8005'), avp(2, u16(0x100))),
  data: hex('0002 0001 0001 ff03 0021 0008 0000 0036 8005'),
};
const NAMES = Object.keys(PACKETS);

/** Returns a function that runs tshark with the plug-in on the packets above. */
function capture(t) {
  const { path, write } = scratch(t);
  const dump = Object.values(PACKETS).map(
    (packet) => `0000 ${packet.toString('hex').replace(/../g, '$& ')}\n`,
  );
  const run = (program, ...args) =>
    execFileSync(program, args, { encoding: 'utf8', stdio: 'pipe' });
  run('text2pcap', '-u', '1701,1701', write('dump', dump.join('')), path('pcap'));
  return (...args) => run('tshark', '-n', '-X', PLUGIN, '-r', path('pcap'), ...args);
}

test.for([
  ['rfc3573.capable', 'capable earlyCapable hiddenCapable'],
  ['rfc3573.mdmst', 'held back reservedBits earlyHeld hidden tooLong cutShort'],
  ['rfc3573.hold == 1', 'held reservedBits earlyHeld'],
  ['rfc3573.hold == 0', 'back'],
  ['rfc3573.timeout == 5', 'held'],
  ['rfc3573.timeout == "16 minutes" && rfc3573.vendor == 529', 'earlyHeld'],
  ['rfc3573.reserved != 0 && rfc3573.timeout == 13', 'reservedBits'],
  ['rfc3573.hidden == 1', 'hidden hiddenCapable'],
  ['rfc3573.bad_length', 'tooLong'],
])('the filter %s finds: %s', ([filter, expected], t) => {
  const numbers = capture(t)('-Y', filter, '-T', 'fields', '-e', 'frame.number').match(/\d+/g);
  t.expect(numbers.map((number) => NAMES[number - 1]).join(' ')).toBe(expected);
});

test('the packet list and details describe the hold status, and no packet causes a Lua error', (t) => {
  const text = capture(t)('-P', '-V');
  for (const words of [
    '[on hold, timeout: 1 minute]',
    '[back online]',
    '[hold status, hidden]',
    "Modem On-Hold Status AVP (hidden with the tunnel's secret)",
    'Timeout: No limit (13)',
  ]) {
    t.expect(text).toContain(words);
  }
  t.expect(text).not.toContain('Lua Error');
});
