// A bridge as `run` builds it from a config file, with scripted modems and LNSs on a virtual clock.
import { Bridge } from '../../src/service/bridge/bridge.ts';
import { Cleanup } from '../../src/service/common/cleanup.ts';
import { handleControlRequest } from '../../src/service/common/control.ts';
import { Observers } from '../../src/service/common/observers.ts';
import { resolveSettings } from '../../src/settings/run-settings.ts';
import { scratch } from './files.js';
import { LAC, World } from './world.js';

/**
 * `peer` is at 192.0.2.2, and `otherPeer` at 192.0.2.3. The file `secret` starts as "one".
 * Modems are scripted with `replies`, or with `emulated` they are emulated with those options.
 * With `ownLns` the two peers are holdline's LNS, which can have several tunnels.
 */
export function configuredBridge(test, toml, flags, { emulated, replies, ownLns } = {}) {
  const files = scratch(test);
  const world = new World();
  const run = (ms) => world.run(ms);
  const [peer, otherPeer] = ['192.0.2.2', '192.0.2.3'].map((host) =>
    world[ownLns ? 'lns' : 'rawPeer'](undefined, { host, port: 1701 }),
  );
  const modems = new Map();
  const plug = () => (emulated ? world.emulatedModem(emulated) : world.rawModem(replies));
  const modem = (device) => modems.get(device) ?? modems.set(device, plug()).get(device);

  files.write('secret', 'one');
  // A scripted modem is ready at once, so it gets a short pause between commands.
  const commandGap = emulated ? undefined : '15ms';
  const config = files.write('holdline.toml', toml);
  const settings = resolveSettings({ config, commandGap, ...flags });
  const events = [];
  const observers = new Observers((event) => events.push(event), new Cleanup(), world.clock);
  observers.context.random = world.random.bytes;
  const bridge = new Bridge(settings, observers, {
    network: world.network(LAC),
    portFor: ({ device }) => ({
      open: (modem(device).cable ?? modem(device)).open,
      release: () => undefined,
    }),
  });
  bridge.start();
  run(emulated ? 6000 : 1000);

  const request = (fields) => [handleControlRequest(bridge, JSON.stringify(fields)), run()][0];
  const say = (device, text) => (modem(device).say(text), run());
  return {
    ...{ world, files, peer, otherPeer, modem, run, request, say, bridge, observers },
    named: (name) => events.filter(({ event }) => event === name),
    call: (device) => (say(device, 'RING'), say(device, 'CONNECT 33600')),
    hangUp: (device) => (say(device, 'NO CARRIER'), run(10_000)),
    /** Returns each line's state by its name, with ", draining" added if it takes no new calls. */
    lines: () =>
      Object.fromEntries(
        bridge
          .status()
          .lines.map(({ line, state, draining }) => [
            line,
            draining ? `${state}, draining` : state,
          ]),
      ),
    reload(text) {
      if (text !== undefined) files.write('holdline.toml', text);
      const answer = request({ command: 'reload' });
      run(3000);
      return answer.reloaded ?? answer;
    },
  };
}
