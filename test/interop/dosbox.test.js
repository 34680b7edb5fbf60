// Tests holdline against DOSBox's modem, an implementation that is independent of this project. It
// has a basic Hayes parser and resolves whatever it dials as a host name, so the test runs it in a
// network namespace that has only loopback.
import { existsSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { test } from 'vitest';
import { exchangeFrames } from '../support/bare-modem.js';
import { until } from '../support/program.js';
import { avp, hdlc, hex, ip, join, u16 } from '../support/wire.js';
import { workbench } from '../support/workbench.js';

/**
 * 8086 code that sets the UART at BX to 57600 baud, FIFO, 8N1, DTR and RTS, and then points BX at
 * the other UART.
 */
const SET_UP = '8d5703 b080 ee  89da b002 ee  42 b000 ee  42 b007 ee  42 b003 ee  42 ee  80f701';

/** A DOS program that copies bytes between COM1 and COM2 in both directions. */
const RELAY = join(
  hex('bb f803'), //               mov bx, 3F8h
  hex(SET_UP + SET_UP),
  hex('8d5705 ec a801 740f'), //   skip unless this UART has received a byte
  hex('80f601 ec a820 7407'), //   skip unless the other UART can send
  hex('89da ec 80f601 ee'), //     move the byte
  hex('80f701 ebe4'), //           swap the UARTs and repeat
);

const CONFIG = `[cpu]
cycles=fixed 3000
[mixer]
nosound=true
[midi]
mididevice=none
[serial]
serial1=modem listenport:2301
serial2=nullmodem port:2302 transparent:1
[autoexec]
mount c .
c:
relay
`;

/** Exposes COM2 as a pseudo-terminal. A connection to the Unix socket `phone` rings the modem. */
const SCRIPT = `PATH=$PATH:/usr/sbin:/sbin
  ip link set lo up
  socat UNIX-LISTEN:phone,fork TCP:127.0.0.1:2301 &
  socat TCP:127.0.0.1:2302,retry=600,interval=0.1,nodelay PTY,link=dosbox,raw,echo=0 &
  HOME=. SDL_VIDEODRIVER=dummy SDL_AUDIODRIVER=dummy stdbuf -oL dosbox -conf dosbox.conf`;

const NAMESPACES = ['--map-root-user', '--net', '--pid', '--kill-child'];
const DIALLED = 'Connecting to host';

test("DOSBox's modem can be probed and answers calls, and holdline never makes it dial", async (t) => {
  const bench = workbench(t);
  bench.write('relay.com', RELAY);
  bench.write('dosbox.conf', CONFIG);
  const dosbox = bench.start('unshare', [...NAMESPACES, 'sh', '-c', SCRIPT]);
  t.onTestFinished(() => dosbox.stop('SIGKILL'));
  const device = bench.path('dosbox');
  await until(
    () => existsSync(device) && dosbox.stdout.includes('A client'),
    () => dosbox.stdout + dosbox.stderr,
  );

  const probe = await bench.finish('probe', device, '--json');
  t.expect(probe.events[0]?.identity, probe.stderr).toContain('DosBox');
  t.expect(probe.events[0].hold).toBe('unconfirmed');

  const peer = await bench.rawPeer();
  const bridge = await bench.bridge(device, '--lns', peer.address);
  async function call(nth) {
    let received = Buffer.alloc(0);
    const phone = connect(bench.path('phone')).on(
      'data',
      (bytes) => (received = join(received, bytes)),
    );
    t.onTestFinished(() => void phone.destroy());
    await bridge.event('connect', nth);
    phone.write(hdlc(ip('first')));
    await until(() => peer.named('ICCN').length === nth);
    await exchangeFrames({ send: (bytes) => phone.write(bytes), received: () => received }, peer);
    return phone;
  }

  (await call(1)).end();
  await bridge.event('line-ready', 2);
  const phone = await call(2);
  peer.sendForCall('CDN', [avp(1, u16(3))]);
  await until(() => phone.readableEnded);
  await bridge.event('line-ready', 3);
  t.expect(bridge.named('hangup').map(({ reason }) => reason)).toEqual([
    'carrier-lost',
    'peer-closed',
  ]);
  t.expect(bridge.named('line-down')).toEqual([]);
  await bridge.stop();

  t.expect(dosbox.stdout).not.toContain(DIALLED);
  // Check that DOSBox does log a real dial command, so that the assertion above is meaningful.
  writeFileSync(device, 'ATDT127.0.0.1:1\r');
  await dosbox.printed(DIALLED);
});
