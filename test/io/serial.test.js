// Tests the control lines, which a PTY lacks, with the real serial layer on serialport's mock
// binding.
import { SerialPortMock } from 'serialport';
import { expect, test } from 'vitest';
import { probe } from '../../src/service/tools/probe.ts';
import { serialOpener } from '../../src/io/serial/port.ts';
import { mockPump } from '../support/mock-pump.js';
import { avp, hdlc, ip, u16 } from '../support/wire.js';
import { lineSettings, World } from '../support/world.js';

/** Connects serialport's mock binding to an emulated modem that runs on the virtual clock. */
function createMockPort({ canSet = true, canUpdate = true, ...options } = {}) {
  const world = new World();
  const { modem, commands } = world.emulatedModem({ personality: 'generic', ...options });
  const flowControl = [];
  SerialPortMock.binding.reset();
  SerialPortMock.binding.createPort('/dev/mock');
  const binding = {
    async open(settings) {
      const port = await SerialPortMock.binding.open(settings);
      modem.serial.dte = {
        write: (bytes) => port.isOpen && port.emitData(bytes),
        ready: () => undefined,
      };
      return Object.assign(port, {
        write: async (bytes) => void modem.fromDte(bytes),
        setFlowControl: async (on) => flowControl.push(on),
        update: async ({ baudRate }) =>
          canUpdate ? baudRate || modem.dropDtr() : Promise.reject(new Error('cannot update')),
        get: async () => modem.serial.signals,
        set: async ({ dtr }) =>
          canSet ? dtr || modem.dropDtr() : Promise.reject(new Error('cannot set')),
      });
    },
  };
  const run = async (ms) => {
    for (let passed = 0; passed < ms; passed += 10) {
      world.run(10);
      await new Promise(setImmediate);
    }
  };
  return {
    world,
    modem,
    commands,
    flowControl,
    run,
    open: serialOpener('/dev/mock', 115_200, { binding, createPump: mockPump }),
  };
}

async function connectCall(options) {
  const rig = createMockPort(options);
  const peer = rig.world.rawPeer();
  const { lac, log } = rig.world.lac();
  const line = lac.addLine(lineSettings(), rig.open);
  await rig.run(2000);
  rig.modem.ring();
  await rig.run(2000);
  return { ...rig, peer, log, line };
}

test.each([
  [[], [true], 'AT+IFC=2,2'],
  [['no-cts'], [false], 'AT+IFC=0,0'],
])(
  'with faults %j RTS/CTS is set to %j once the modem answers',
  async (quirks, expectedFlowControl, command) => {
    const { flowControl, commands, modem, peer, run } = await connectCall({ quirks });
    modem.fromCaller(hdlc(ip('hello')));
    await run(100);
    expect([flowControl, commands().includes(command), peer.frames]).toEqual([
      expectedFlowControl,
      true,
      [ip('hello')],
    ]);
  },
);

test('DCD going off ends the call', async () => {
  const { modem, log, run } = await connectCall({ quirks: ['silent-hangup'] });
  modem.hangUp();
  await run(1500);
  expect(log.last('hangup').detail).toBe('DCD went off');
});

test.each([[[]], [['dcd-first']], [['dcd-low']]])(
  'DCD going off at the start of a hold does not end the call, with faults %j',
  async (quirks) => {
    const { modem, line, run } = await connectCall({ quirks });
    modem.requestHold();
    await run(10_000);
    expect(line.state).toBe('held');
  },
);

test.each([
  [{}, 'DTR went off (20)'],
  // cdc_acm rejects `set` for a Conexant modem.
  [{ canSet: false }, 'DTR went off (20)'],
  [{ canSet: false, canUpdate: false }, 'hang-up command (51)'],
  [{ quirks: ['no-dtr'] }, 'hang-up command (51)'],
])("with %j, the modem's reason for the hang-up is %s", async (options, reason) => {
  const { peer, log, line, run } = await connectCall(options);
  peer.sendForCall('CDN', [avp(1, u16(3))]);
  await run(6000);
  expect([log.last('call-record').modemReason, line.state]).toEqual([reason, 'idle']);
});

test('probe reports the state of the control lines', async () => {
  const { world, open, run } = createMockPort({
    quirks: ['dcd-high'],
    canSet: false,
    canUpdate: false,
  });
  const [report] = await Promise.all([probe(world.clock, open, lineSettings()), run(3000)]);
  expect(report.controlLines).toEqual({ dcd: true, cts: true, dtr: false });
});

test('if opening fails with EBUSY, the error names the programs that are likely to have the device', async () => {
  const refuse = () => Promise.reject(new Error('Device or resource busy, cannot open /dev/x'));
  const open = serialOpener('/dev/x', 115_200, { binding: { open: refuse } });
  expect((await new Promise((resolve) => open({}, resolve))).message).toContain('ModemManager');
});
