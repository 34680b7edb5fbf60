// Calls the library's methods from its event handlers. The simulation does so at random moments.
import { existsSync } from 'node:fs';
import { describe, test } from 'vitest';
import { startEmulator, startLac, startLns } from '../../dist/src/index.js';
import { until } from '../support/program.js';
import { workbench } from '../support/workbench.js';

/** Starts all three services. Calls `act` once, from the first event of `side` with this name. */
async function startServices(t, side, name, act) {
  const link = workbench(t).path('modem');
  const all = { link, events: [] };
  const onEvent = (from) => (event) => {
    all.events.push({ from, ...event });
    if (from === side && (event.state ?? event.event) === name && !all.acted) {
      all.acted = true;
      all.result = act(all);
    }
  };
  all.lns = await startLns({ listen: '127.0.0.1:0', onEvent: onEvent('lns') });
  all.modem = await startEmulator({ link, training: '50ms', onEvent: onEvent('modem') });
  const lns = `127.0.0.1:${all.lns.address.port}`;
  all.lac = await startLac({ devices: link, lns, commandGap: '10ms', onEvent: onEvent('lac') });
  t.onTestFinished(async () => {
    for (const service of [all.lac, all.modem, all.lns]) await service.stop();
  });
  return all;
}

describe.concurrent('from an event handler', () => {
  test.for([
    ['lac', 'connect', ({ lac, link }) => lac.hangup(link)],
    ['lns', 'session-up', ({ lns }) => lns.hangup('session-1')],
  ])("a hang-up at the %s's %s event ends only that call", async ([side, name, act], t) => {
    const { lac, lns, modem, events } = await startServices(t, side, name, act);
    await modem.play('call');
    await lac.waitFor('call-record');
    t.expect([lns.status().lines, lac.status().tunnels[0].sessions]).toEqual([[], 0]);
    await modem.play('call\nping');
    const firstSessionEvents = events.filter(({ line }) => line === 'session-1');
    t.expect(firstSessionEvents.at(-1)?.event ?? 'call-record').toBe('call-record');
    t.expect(lns.status().lines).toMatchObject([{ state: 'online' }]);
  });

  test('drain() at `ring` leaves that call unanswered, as in 45a2b6a', async (t) => {
    const all = await startServices(t, 'lac', 'ring', ({ lac }) => lac.drain());
    all.modem.play('call').catch(() => undefined);
    await all.lac.waitFor('drain');
    t.expect([await all.result, all.lac.status().lines[0].state]).toEqual([true, 'ringing']);
  });

  test.for(['hangup', 'call-record'])(
    "hangup(line) at the LNS's `%s` event does not throw, as in 45a2b6a",
    async (name, t) => {
      const hangUp = async ({ lns }) => lns.hangup('session-1');
      const all = await startServices(t, 'lns', name, (all) => hangUp(all).catch(String));
      await all.modem.play('call\nping\nhangup');
      await all.lns.waitFor('call-record');
      t.expect(await all.result).toBeUndefined();
    },
  );

  test.for([
    ['lac', 'connect'],
    ['lns', 'session-up'],
    ['modem', 'online'],
  ])('the %s can be stopped at its %s event, and cleans up', async ([side, name], t) => {
    const stopTwice = (all) => Promise.all([all[side].stop(), all[side].stop()]);
    const all = await startServices(t, side, name, stopTwice);
    all.modem.play('call').catch(() => undefined);
    await all.lac.waitFor('call-record');
    await all.result;
    await until(() => all.lns.status().lines.length === 0);
    const records = all.events.filter(({ from, event }) => from === 'lac' && event === 'hangup');
    t.expect([records.length, existsSync(all.link)]).toEqual([1, side !== 'modem']);
  });
});
