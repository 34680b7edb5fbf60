// The byte sequences in these tests are taken from RFC 2217 and RFC 854.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { VirtualClock } from '../../src/core/virtual-clock.ts';
import { ComPort } from '../../src/io/remote/com-port.ts';
import { hex, join } from '../support/wire.js';

const sub = (body) => hex(`fffa 2c ${body} fff0`);
const CHECKPOINT = sub('02 00');

/** Creates a client and a fake server, which acknowledges each command while `reading` is true. */
function connect({ negotiate = 'fffd2c', speed = '0001c200', reading = true } = {}) {
  const clock = new VirtualClock();
  const rig = { clock, sent: [], data: [], drains: 0, reading };
  let acknowledged = 0;
  const transport = {
    send: (bytes) => rig.sent.push(bytes),
    fail: (reason) => (rig.failure = reason),
    close: () => undefined,
  };
  const listener = {
    data: (bytes) => rig.data.push(Buffer.from(bytes)),
    drain: () => rig.drains++,
  };
  const client = new ComPort(clock, transport, 115_200, listener, (port) => (rig.port = port));
  rig.receive = (bytes) => client.receive(bytes);
  rig.run = (ms = 0) => {
    for (let left = ms; left >= 0; left -= 100) {
      while (rig.reading && acknowledged < rig.sent.length) {
        const [, kind, , code, value] = rig.sent[acknowledged++];
        const answer =
          { 1: speed, 2: '08' }[code] ??
          Buffer.of(value, value).toString('hex', 0, value === 255 ? 2 : 1);
        if (kind === 0xfa) client.receive(sub(`${(code + 100).toString(16)} ${answer}`));
      }
      clock.advance(Math.min(left, 100));
    }
  };
  rig.invoke = (member, ...args) => {
    let result = 'no answer';
    rig.port[member](...args, (value) => (result = value));
    rig.run(2500);
    return result;
  };
  client.receive(hex(negotiate));
  rig.run();
  return rig;
}

const dtrCommands = ({ sent }) =>
  sent.flatMap(
    (bytes) => ({ fffa2c0508fff0: 'on', fffa2c0509fff0: 'off' })[bytes.toString('hex')] ?? [],
  );

function fillWindow({ port }) {
  let acceptedBytes = 0;
  while (port.write(Buffer.alloc(500))) acceptedBytes += 500;
  return acceptedBytes;
}

test('on connecting, the client requests binary mode and sets 115200 8N1 with DTR and RTS on', () => {
  const { sent, port } = connect();
  const commands = ['01 0001c200', '02 08', '03 01', '04 01', '05 01', '05 08', '05 0b', '0b ffff'];
  expect(join(...sent)).toEqual(
    join(hex('fffb2c fffb00 fffd00 fffb03 fffd03'), ...commands.map(sub), CHECKPOINT),
  );
  expect(port.warnings).toEqual([]);
});

test('an unsupported option is refused once, and an option already requested gets no reply', () => {
  const rig = connect();
  rig.sent.length = 0;
  rig.receive(hex('fffb01 fffd18 fffb01 fffd18 fffd00 fffb00 fffd2c fffe03 fffc01'));
  expect([join(...rig.sent), rig.failure]).toEqual([hex('fffe01 fffc18'), undefined]);
});

test.each([
  ['', 'use tcp://'],
  ['', 'another client may have its port'],
  // A modem on a raw TCP port echoes the client's negotiation.
  ['fffb2c fffb00 fffd00 fffb03 fffd03', 'use tcp://'],
  ['fffe2c', 'plain telnet'],
  ['fffb03 fffd03', 'plain telnet'],
  [`fffb01 ${Buffer.from('\r\nUsername: ').toString('hex')}`, 'asks for a login'],
  [Buffer.from('SSH-2.0-OpenSSH_9.2\r\n').toString('hex'), 'speaks SSH'],
  ['fffc00 fffd2c', '8-bit'],
  ['fffe00 fffd2c', '8-bit'],
])('a server that sends %j is rejected with an error that contains %j', (negotiate, hint) => {
  const rig = connect({ negotiate });
  rig.run(6000);
  expect([rig.failure, rig.port]).toEqual([expect.stringContaining(hint), undefined]);
});

test('if a server accepts RFC 2217 but acknowledges no setting, the error says so', () => {
  const rig = connect({ reading: false });
  rig.run(6000);
  expect(rig.failure).toContain('does not set the port up');
});

test('a warning is given if the server sets a different baud rate', () => {
  expect(connect({ speed: '00002580' }).port.warnings[0].message).toContain(
    '9600 baud, not 115200',
  );
});

test('the byte FF is escaped when sent and unescaped when received', () => {
  const rig = connect();
  rig.port.write(hex('7e ff 03 0d 7e'));
  rig.receive(hex('7e ffff 03 0d00 7e'));
  expect([rig.sent.at(-1), join(...rig.data)]).toEqual([hex('7effff030d7e'), hex('7eff030d007e')]);
});

test.each([
  ['', undefined],
  ['6b b0', { dcd: true, cts: true }],
  ['6b 18', { dcd: false, cts: true }],
  ['6b 81', { dcd: true, cts: false }],
])('after the notification %j, the control lines are %j', (notice, signals) => {
  const rig = connect();
  rig.receive(sub(notice));
  expect(rig.invoke('readSignals')).toEqual(signals);
});

test.each([
  ['setDtr', [false], '05 09', true],
  ['setDtr', [true], '05 08', true],
  ['setFlowControl', [true], '05 03', undefined],
  ['setFlowControl', [false], '05 01', undefined],
  ['flush', [], '0c 03', undefined],
])('%s %j sends %s', (member, args, command, result) => {
  const rig = connect();
  const before = rig.sent.length;
  expect([rig.invoke(member, ...args), rig.sent[before]]).toEqual([result, sub(command)]);
});

test('setDtr fails if the server replies that DTR is unchanged', () => {
  const rig = connect();
  let worked;
  rig.port.setDtr(false, (value) => (worked = value));
  rig.receive(join(sub('69 08'), sub('66 08')));
  expect(worked).toBe(false);
});

test('setDtr succeeds if the server replies with its flow control setting, as sredird does', () => {
  const rig = connect();
  let worked;
  rig.port.setDtr(false, (value) => (worked = value));
  rig.receive(join(sub('69 01'), sub('66 08')));
  expect([worked, dtrCommands(rig)]).toEqual([true, ['on', 'off']]);
});

test.each([
  ['refused', (rig) => rig.receive(join(sub('69 08'), sub('66 08')))],
  ['not answered in time', (rig) => rig.run(2500)],
])('if a DTR drop is %s, DTR is raised again in case it did drop', (_name, answer) => {
  const rig = connect();
  rig.reading = false;
  rig.port.setDtr(false, () => undefined);
  answer(rig);
  expect([dtrCommands(rig), rig.failure]).toEqual([['on', 'off', 'on'], undefined]);
});

test('writes stop when the window is full, and resume when the server acknowledges', () => {
  const rig = connect();
  expect(fillWindow(rig)).toBe(4500);
  rig.run();
  expect([rig.drains, rig.port.write(Buffer.alloc(1))]).toEqual([1, true]);
});

test('data is queued while CTS is off, but only if flow control is on', () => {
  const rig = connect();
  rig.receive(sub('6b 81'));
  expect(rig.port.write(hex('41'))).toBe(true);
  rig.invoke('setFlowControl', true);
  rig.receive(sub('6b 81'));
  expect([rig.port.write(hex('42')), rig.invoke('setDtr', false)]).toEqual([false, true]);
  rig.receive(sub('6b 11'));
  expect([rig.sent.at(-1), rig.drains]).toEqual([hex('42'), 1]);
});

test('nothing is sent between a suspend and a resume, and a long suspend does not time out', () => {
  const rig = connect();
  rig.receive(sub('6c'));
  rig.sent.length = 0;
  expect(rig.port.write(hex('41'))).toBe(false);
  rig.run(100_000);
  expect([rig.sent, rig.failure]).toEqual([[], undefined]);
  rig.receive(sub('6d'));
  expect([rig.sent, rig.drains]).toEqual([[CHECKPOINT, hex('41')], 1]);
});

test.each([
  ['idle', 12, () => undefined],
  ['on hold with nothing to send', 12, ({ port }) => port.expectStall(true)],
  ['with unacknowledged data', 32, fillWindow],
])('%s, a silent server times out after %i s', (_name, seconds, prepare) => {
  const rig = connect();
  rig.run(600_000);
  rig.reading = false;
  prepare(rig);
  rig.run(seconds * 1000 - 2500);
  expect(rig.failure).toBeUndefined();
  rig.run(2500);
  expect([rig.failure, rig.clock.pending]).toEqual([
    'the terminal server has stopped answering',
    0,
  ]);
});

test.each([
  ['a hold', ({ port }) => port.expectStall(true)],
  ['CTS off', (rig) => rig.receive(sub('6b 81'))],
])('during %s, a blocked server does not time out until a DTR command fails', (_name, prepare) => {
  const rig = connect();
  rig.invoke('setFlowControl', true);
  rig.reading = false;
  fillWindow(rig);
  prepare(rig);
  rig.run(1_000_000);
  expect(rig.failure).toBeUndefined();
  expect([rig.invoke('setDtr', false), rig.failure]).toEqual([
    false,
    'the terminal server takes no more data',
  ]);
});

test('random input from a server causes no exception, flood of replies or leaked timer', () => {
  const command = fc
    .tuple(fc.integer({ min: 99, max: 113 }), fc.uint8Array({ maxLength: 5 }))
    .map(([code, values]) => Buffer.of(255, 250, 44, code, ...values, 255, 240));
  const option = fc
    .tuple(fc.integer({ min: 251, max: 254 }), fc.constantFrom(0, 1, 3, 44, 255))
    .map((pair) => Buffer.of(255, ...pair));
  const noise = fc.uint8Array().map((bytes) => Buffer.from(bytes));
  const reads = fc.array(fc.oneof(command, command, option, noise), { size: 'medium' });
  fc.assert(
    fc.property(fc.constantFrom('', 'fffd2c'), reads, (negotiate, pieces) => {
      const rig = connect({ negotiate });
      for (const piece of pieces) rig.receive(piece);
      rig.run(6000);
      expect(rig.failure ?? rig.port).toBeDefined();
      expect(rig.sent.length).toBeLessThan(30);
      rig.port?.close();
      expect(rig.clock.pending).toBe(0);
    }),
  );
});
