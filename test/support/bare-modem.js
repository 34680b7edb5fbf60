// The emulator's modem on the real clock, for tests that connect it to a port themselves.
import { randomBytes } from 'node:crypto';
import { Emulator } from '../../dist/src/emulator/emulator.js';
import { EmulatedModem } from '../../dist/src/emulator/modem.js';
import { PERSONALITIES } from '../../dist/src/emulator/personalities.js';
import { systemClock } from '../../dist/src/io/system.js';
import { until } from './program.js';
import { hdlc, ip, join, unhdlc } from './wire.js';

export function bareModem(quirks = []) {
  const options = {
    personality: PERSONALITIES.si2493,
    quirks: new Set(quirks),
    speed: 33_600,
    trainingMs: 200,
  };
  const modem = new EmulatedModem(systemClock, options, {
    receive: (bytes) => modem.onReceive(bytes),
    onModemEvent: ({ event, text }) => event === 'command' && modem.receivedCommands.push(text),
  });
  const onReceive = (bytes) => (modem.toCaller = join(modem.toCaller, bytes));
  return Object.assign(modem, { toCaller: Buffer.alloc(0), receivedCommands: [], onReceive });
}

/** Returns two modems of these personalities. The second calls the first when it dials. */
export function modemPair(answering, calling) {
  const optionsOf = (name) => ({ personality: PERSONALITIES[name], quirks: new Set() });
  const commands = [[], []];
  const { modem, callingModem } = new Emulator(systemClock, {
    ...optionsOf(answering),
    calling: optionsOf(calling),
    speed: 33_600,
    trainingMs: 1000,
    random: randomBytes,
    onEvent: ({ event, text, calling }) =>
      event === 'command' && commands[calling ? 1 : 0].push(text),
  });
  return [modem, callingModem].map((each, at) =>
    Object.assign(each, { receivedCommands: commands[at] }),
  );
}

const EVERY_BYTE = Buffer.from(Array.from({ length: 256 }, (_, index) => index));
let exchanges = 0;

/** Resolves once a new frame that contains every byte value has passed intact in each direction. */
export async function exchangeFrames({ send, received }, peer) {
  const frame = ip(join(`${++exchanges}`, EVERY_BYTE, '\r\0\r\n'));
  const isAmong = (frames) => frames.some((other) => other.equals(frame));
  send(hdlc(frame));
  await until(() => isAmong(peer.frames));
  peer.sendFrame(frame);
  await until(() => isAmong(unhdlc(received())));
}

export const callerOf = (modem) => ({
  send: (bytes) => modem.fromCaller(bytes),
  received: () => modem.toCaller,
});

/** Rings, and resolves once the call carries frames. */
export async function callIn(modem, peer) {
  const sessions = peer.named('ICCN').length;
  modem.ring();
  await until(() => modem.state === 'online');
  modem.fromCaller(hdlc(ip('first')));
  await until(() => peer.named('ICCN').length > sessions);
  await exchangeFrames(callerOf(modem), peer);
}
