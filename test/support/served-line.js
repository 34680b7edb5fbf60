// All of `serve` on the virtual clock: an emulated modem, the bridge, the LNS, and a scripted pppd.
import { withTextDiverter } from '../../src/modem/data/text-diverter.ts';
import { bridgeCall } from '../../src/service/serve/bridge-call.ts';
import { PppdLauncher } from '../../src/service/serve/pppd-launcher.ts';
import { memoryRecorder } from '../transcript/recorded-line.js';
import { fakeHost, PAP, resolve } from './host.js';
import { pap } from './logins.js';
import { hdlc, hex, join, lcp, unhdlc } from './wire.js';
import { lineSettings, LNS, lnsEntry, REAL_COMMAND_GAP, World } from './world.js';

export const MAGIC_OPTION = hex('0506 11223344');
const PASSWORDS = {
  alice: 'wonderland',
  bob: 'NO CARRIER',
  hans: 'grüße',
  kate: 'a~b',
  ivan: 'эхо',
  rene: 'été',
};

/**
 * Acts as pppd does up to a PAP login. It is deaf until it has started, asks for CHAP if it may,
 * sends ten Configure-Requests 3 s apart, and ignores a login before LCP is open.
 */
function scriptedPppd(clock, words, link, onLog) {
  const login = words.includes('require-chap')
    ? '0305 c223 05'
    : words.includes('auth')
      ? '0304 c023'
      : '';
  const request = lcp(1, 1, join(hex(login), MAGIC_OPTION));
  const pppd = { words, requests: 0, acks: new Set(), isRunning: true };
  const later = (ms, action) => clock.after(ms, () => pppd.isRunning && action());
  const sendRequest = () => {
    if (pppd.acks.has('ours')) return;
    if (pppd.requests++ === 10) return onLog('LCP: timeout sending Config-Requests');
    link.send(request);
    later(3000, sendRequest);
  };
  const handle = (frame) => {
    const [protocol, code, id, data] = [
      frame.toString('hex', 2, 4),
      frame[4],
      frame[5],
      frame.subarray(8),
    ];
    if (protocol === 'c021' && code === 1) (link.send(lcp(2, id, data)), pppd.acks.add('theirs'));
    if (protocol === 'c021' && code === 2 && data.equals(request.subarray(8))) {
      pppd.acks.add('ours');
    }
    if (protocol !== 'c023' || pppd.acks.size < 2) return;
    const [user, password] = [data.subarray(1, 1 + data[0]), data.subarray(2 + data[0])].map(
      String,
    );
    pppd.isLoggedIn ??= PASSWORDS[user] === password;
    link.send(pap(pppd.isLoggedIn ? 2 : 3, id));
  };
  later(50, sendRequest);
  return Object.assign(pppd, {
    receive: (frame) => (pppd.requests > 0 && later(1, () => handle(frame)), true),
    close: (done) => ((pppd.isRunning = false), clock.after(20, () => done?.())),
  });
}

/** Returns a line of `serve` at the moment when a call has connected. */
export function servedCall(inputs, modemOptions) {
  const world = new World();
  const { clock } = world;
  const files = {
    [PAP]: Object.keys(PASSWORDS)
      .map((user) => `${user} * x *\n`)
      .join(''),
  };
  const { lac, log } = world.lac({ lns: [lnsEntry(LNS, { isBuiltIn: true })] });
  const pppds = [];
  const launcher = new PppdLauncher(
    log,
    fakeHost({ files }),
    resolve(inputs, { files }),
    (ids) => bridgeCall(log, lac.lineOfSession(ids)),
    (words, link, { onLog }) => pppds[pppds.push(scriptedPppd(clock, words, link, onLog)) - 1],
  );
  const { lns } = world.lns({ pool: launcher.pool, startPpp: launcher.start });
  const packets = [];
  world.route = (packet) => (packets.push(packet), [1]);

  const { modem, far, cable, commands } = world.emulatedModem(modemOptions);
  const header = { 'hold-timeout': '1m', 'command-gap': '100ms' };
  const transcript = memoryRecorder(clock, { keepPayload: true, header });
  const open = withTextDiverter(cable.open, clock, () => launcher.plan.loginPrompt);
  const line = lac.addLine(lineSettings(REAL_COMMAND_GAP), transcript.recorder.tap(open));
  const run = (ms = 500) => world.run(ms);
  const connect = () => {
    far.bytes = Buffer.alloc(0);
    modem.ring();
    for (let ms = 0; line.state !== 'online' && ms < 10_000; ms += 10) run(10);
  };
  run(10_000);
  connect();

  const type = (text, ms) => (modem.fromCaller(Buffer.from(text)), run(ms));
  const send = (...frames) => type(join(...frames.map((frame) => hdlc(frame))));
  return {
    ...{ modem, line, lns, log, launcher, pppds, packets, transcript, commands },
    ...{ run, connect, type, send },
    /** Returns what has reached the caller since the last call of this function. */
    read() {
      const text = far.bytes.toString('latin1');
      far.bytes = Buffer.alloc(0);
      return text;
    },
    frames: () => unhdlc(far.bytes),
    /** Opens LCP as a caller does, and returns the options that the server has asked for. */
    openLcp() {
      send(lcp(1, 7));
      const request = unhdlc(far.bytes).findLast((frame) => frame[4] === 1);
      send(lcp(2, request[5], request.subarray(8)));
      return request.subarray(8);
    },
  };
}
