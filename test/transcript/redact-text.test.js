import { expect, test } from 'vitest';
import { redactLine } from '../../src/transcript/redact-text.ts';

const policy = { replaceNumber: (digits) => '9'.repeat(digits.length), keepsAnyPcmRate: false };

test.each([
  ['CONNECT 45333/ARQ/V92/LAPM/V44', 'CONNECT 45333/ARQ/V92/LAPM/V44'],
  ['CONNECT TX/RX 46667/31200', 'CONNECT TX/RX 46667/31200'],
  ['CONNECT 1200TX/75RX', 'CONNECT 1200TX/75RX'],
  ['CONNECT 33600 secret 4711', 'CONNECT 33600 xxxxxx xxxx'],
  ['CONNECT 14.4k', 'CONNECT 14400'],
  ['CONNECT 56000 CID: 5550142', 'CONNECT 56000 CID: 9999999'],
  ['+PMHR:  5', '+PMHR:  5'],
  ['+PMHR: 0', '+PMHR: 0'],
  ['PROTOCOL: V42bis', 'PROTOCOL: V42bis'],
  ['RING;555;55501', 'RING;999;99999'],
  ['NAME = NO RING', 'NAME =xxxxxxxx'],
  ['NAME=ALICE NMBR=555', 'DATE=0 NAME=x NMBR=999'],
  ['Password: 1234', 'xxxxxxxxxxxxxx'],
  ['2', '2'],
  ['123', '000'],
])('%j is redacted to %j', (text, redacted) => {
  expect(redactLine(text, policy)).toBe(redacted);
});
