import { expect, test } from 'vitest';
import { checkDevice } from '../../src/io/device-url.ts';
import { isGlob, realDevice } from '../../src/io/devices.ts';

test.each([
  ['rfc2217://Rack.example:7001', 'rfc2217://rack.example:7001'],
  ['TCP://192.0.2.1:07001/', 'tcp://192.0.2.1:7001'],
  ['tcp://[::1]:23', 'tcp://[::1]:23'],
])('%s is normalized to %s, and is not a glob', (url, real) => {
  expect([checkDevice(url), realDevice(url), isGlob(url)]).toEqual([url, real, false]);
});

test.each([
  ['rfc2271://rack:1', 'did you mean rfc2217://'],
  ['telnet://rack:1', 'rfc2217, tcp'],
  ['tcp://rack', 'HOST:PORT'],
  ['tcp://', 'HOST:PORT'],
  ['tcp://7001', 'HOST:PORT'],
  ['tcp://::1:23', 'HOST:PORT'],
  ['tcp://rack:1/ttyS0', 'HOST:PORT'],
  ['tcp://rack:0', 'the port'],
  ['tcp://me:secret@rack:1', /^a device cannot have a login; write tcp:\/\/HOST:PORT$/],
])('%s is rejected with an error that matches %s', (url, hint) => {
  expect(() => checkDevice(url)).toThrow(hint);
});
