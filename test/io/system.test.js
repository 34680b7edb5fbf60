import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect, test } from 'vitest';
import { systemClock } from '../../src/io/system.ts';
import { scratch } from '../support/files.js';

const stall = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

test.for([20, 250])(
  'data that arrives during a stall of %i ms is read before any timer fires',
  async (ms, t) => {
    const server = createServer().listen(scratch(t).path('socket'));
    const near = connect(server.address());
    const [[far]] = await Promise.all([once(server, 'connection'), once(near, 'connect')]);
    t.onTestFinished(() => void [near.destroy(), far.destroy(), server.close()]);

    const order = [];
    await new Promise((resolve) => {
      const cancel = systemClock.after(1, () => order.push('cancelled timer'));
      systemClock.after(1, () => order.push('first timer'));
      systemClock.after(ms - 1, () => resolve(order.push('last timer')));
      far.on('data', () => (order.push('data'), cancel()));
      near.write('CONNECT');
      stall(ms);
    });
    expect(order).toEqual(['data', 'first timer', 'last timer']);
  },
);
