/** `demo --web`: a bridge with four emulated modems, whose callers come and go until it stops. */
import type { EventSink } from '../../core/events.js';
import { formatAddress } from '../../core/network.js';
import { InProcessCable } from '../../emulator/in-process.js';
import { parseScenario } from '../../emulator/scenario.js';
import { systemClock, systemContext } from '../../io/system.js';
import { UdpNetwork } from '../../io/udp.js';
import { TUNNEL_DEFAULTS } from '../../l2tp/handshake.js';
import { AddressPool } from '../../lns/address-pool.js';
import { Lns, LNS_LIMITS } from '../../lns/lns.js';
import { LINE_DEFAULTS } from '../../modem/line-settings.js';
import { resolveSettings, type RunInputs } from '../../settings/run-settings.js';
import { ANY_LOOPBACK_PORT } from '../../settings/serve-settings.js';
import { Bridge } from '../bridge/bridge.js';
import { openNetwork } from '../bridge/start.js';
import type { Cleanup } from '../common/cleanup.js';
import { openManagementEndpoints } from '../common/management-endpoints.js';
import { Observers } from '../common/observers.js';
import { startModem } from '../emulator/start.js';
import { demoPpp } from './demo-ppp.js';

/** Each line repeats its steps. The last has no caller, so that a call would always be answered. */
const LINES = [
  {
    name: 'ttyACM0',
    user: 'win98',
    speed: 33_600,
    steps: 'call from 5550142, login, wait 40s, hold, wait 25s, resume, send 4000, wait 3m, hangup',
  },
  {
    name: 'ttyACM1',
    user: 'dreamcast',
    speed: 31_200,
    steps: 'call from 5550177, login, wait 12s, hold, wait 80s, resume, wait 75s, hangup, wait 10s',
  },
  {
    name: 'ttyACM2',
    user: 'palm',
    speed: 28_800,
    steps: 'call from 5550163, login, wait 5s, retrain 14400, wait 10s, hangup, wait 70s',
  },
  { name: 'ttyACM3', user: 'nobody', speed: 33_600, steps: 'wait 1h' },
];

async function startDemoLns(cleanup: Cleanup): Promise<string> {
  const network = await UdpNetwork.open(ANY_LOOPBACK_PORT);
  cleanup.defer(() => network.close());
  const context = systemContext(() => undefined);
  const lns = new Lns(
    context,
    {
      ...TUNNEL_DEFAULTS,
      ...LNS_LIMITS,
      secret: undefined,
      hideAvps: false,
      hostName: 'demo',
      advertise: 'rfc3573',
      graceMs: LINE_DEFAULTS.graceMs,
      allows: () => true,
      pool: new AddressPool('10.9.0.2-254'),
      startPpp: demoPpp(context),
    },
    network,
  );
  cleanup.defer(() => lns.close());
  return formatAddress(network.address);
}

async function startLine({ name, user, speed, steps }: (typeof LINES)[number], cleanup: Cleanup) {
  // Caller ID comes before the first ring, so that the line need not wait for a second.
  const options = { link: name, speed, user, password: 'demo', quirk: ['uk-caller-id'] };
  const emulator = await startModem({ ...options, protocol: 'v42' }, { pty: false });
  cleanup.defer(() => emulator.stop());
  const scenario = parseScenario(['expect ready', ...steps.split(', ')]);
  const playForEver = async (): Promise<never> => {
    for (;;) await emulator.play(scenario);
  };
  return { name, playForEver, open: new InProcessCable(systemClock, emulator.modem).open };
}

/** Starts everything. `play` then starts the calls, and its promise settles only if a step fails. */
export async function startPageDemo(
  cleanup: Cleanup,
  flags: RunInputs,
  onEvent: EventSink,
): Promise<{ play: () => Promise<never> }> {
  const lns = await startDemoLns(cleanup);
  const lines = await Promise.all(LINES.map((line) => startLine(line, cleanup)));
  const devices = lines.map(({ name }) => `/demo/${name}`);
  const inputs = {
    devices,
    lns,
    bind: '127.0.0.1:0',
    commandGap: '10ms',
    control: 'off',
    ...flags,
  };
  const resolved = resolveSettings(inputs);
  const lineAt = (device: string) => lines[devices.indexOf(device)];
  const lineValues = (device: string) => ({
    ...resolved.lineValues(device),
    name: lineAt(device)?.name,
  });
  const settings = { ...resolved, lineValues };
  const observers = new Observers(onEvent, cleanup);
  const bridge = new Bridge(settings, observers, {
    network: await openNetwork(settings, observers),
    portFor: ({ device }) => ({
      open: (listener, done) => lineAt(device)?.open(listener, done),
      release: () => undefined,
    }),
  });
  await openManagementEndpoints(bridge, settings.values, undefined);
  bridge.start();
  return { play: () => Promise.race(lines.map(({ playForEver }) => playForEver())) };
}
