// Starts each program under measurement, ready to turn a frame on its PTY into a UDP packet.
import { execFileSync } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import {
  constants,
  existsSync,
  mkdtempSync,
  openSync,
  readFileSync,
  rmSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ReadStream } from 'node:tty';
import { HOLDLINE, Program, until } from '../support/program.js';
import { RawModem } from '../support/raw-modem.js';
import { RawPeer } from '../support/raw-peer.js';
import { avp, u16, u32 } from '../support/wire.js';
import { openPtys } from '../support/system.js';

// Kill the launched programs on exit, so that a failed benchmark leaves nothing running.
const launched = [];
process.on('exit', () => launched.forEach(({ child }) => child.kill()));

export function launch(...args) {
  const program = new Program(...args);
  launched.push(program);
  return program;
}

async function loopbackSocket() {
  const socket = createSocket({
    type: 'udp4',
    recvBufferSize: 8 << 20,
    lookup: (host, _, done) => done(null, host, 4),
  });
  const listening = once(socket, 'listening');
  socket.bind(0, '127.0.0.1');
  await listening;
  return socket;
}

/**
 * Starts a bridge with `count` lines and connects a call on each. Set `lines[i].onData` and
 * `subject.onData` afterward to receive the traffic.
 */
export async function startHoldline(count, script = HOLDLINE, ...flags) {
  const socket = await loopbackSocket();
  const subject = { name: 'holdline', socket };
  const peer = new RawPeer((packet) => socket.send(packet));
  subject.receive = (packet) =>
    packet[0] & 0x80 ? peer.receive(Buffer.from(packet)) : subject.onData?.(packet);
  peer.on.ICRQ = (request) => {
    const index = Number(request.get(22));
    lines[index].session = peer.peerSession;
    peer.sendForCall('ICRP', [avp(14, u16(index + 1))]);
  };
  socket.once('message', (packet, from) =>
    socket.connect(from.port, from.address, () => {
      peer.receive(packet);
      socket.on('message', subject.receive);
    }),
  );
  const lines = openPtys(count).map((pty) => {
    const line = { ...pty, modem: new RawModem((bytes) => writeSync(pty.fd, bytes)) };
    const buffer = Buffer.alloc(4096);
    const callback = (length) =>
      void (line.onData ?? ((bytes) => line.modem.receive(bytes)))(buffer.subarray(0, length));
    line.stream = new ReadStream(pty.fd, { onread: { buffer, callback } })
      .on('error', () => undefined)
      .resume();
    return line;
  });

  const startedAt = performance.now();
  const lns = `127.0.0.1:${socket.address().port}`;
  const program = launch(process.execPath, [
    script,
    'run',
    ...lines.map(({ device }) => device),
    '--lns',
    lns,
    '--json',
    '--control',
    'off',
    '--metrics',
    '127.0.0.1:0',
    ...flags,
  ]);
  await until(
    () => program.stdout.split('"line-ready"').length > count,
    () => program.stderr,
  );
  const readySeconds = (performance.now() - startedAt) / 1000;
  lines.forEach(({ modem }, index) => modem.say(`NMBR=${index}`, 'RING'));
  await until(() => lines.every(({ modem }) => modem.commands.includes('ATA')));
  for (const { modem } of lines) modem.say('CONNECT 115200');
  await until(() => peer.named('ICCN').length === count);

  async function stop() {
    for (const line of lines) line.onData = undefined;
    await program.stop();
    for (const { stream } of lines) stream.destroy();
    socket.close();
  }
  return Object.assign(subject, { peer, lines, program, readySeconds, stop, fd: lines[0].fd });
}

/** Starts xl2tpd as an LNS. pppd is replaced by a script that only records the path of the PTY. */
export async function startXl2tpd() {
  const folder = mkdtempSync(join(tmpdir(), 'holdline-bench-'));
  const path = (name) => join(folder, name);
  const spare = await loopbackSocket();
  const { port } = spare.address();
  spare.close();
  writeFileSync(
    path('pppd'),
    `#!/bin/sh\necho $1 > ${path('pty.new')}\nmv ${path('pty.new')} ${path('pty')}\nexec sleep 3600\n`,
    { mode: 0o755 },
  );
  writeFileSync(
    path('conf'),
    `[global]\nlisten-addr = 127.0.0.1\nport = ${port}\nforce userspace = yes\n[lns default]\nlocal ip = 10.9.0.1\nip range = 10.9.0.2-10.9.0.3\n`,
  );
  const script = `mount --bind ${path('pppd')} /usr/sbin/pppd && exec /usr/sbin/xl2tpd -D -c ${path('conf')} -p ${path('pid')} -C ${path('fifo')}`;
  const program = launch(
    'unshare',
    [...(process.getuid() ? ['--map-root-user'] : []), '--mount', 'sh', '-c', script],
    { detached: true },
  );
  await program.printed('Listening on');

  const socket = await loopbackSocket();
  await new Promise((resolve) => socket.connect(port, '127.0.0.1', resolve));
  const peer = new RawPeer((packet) => socket.send(packet), { extra: [] });
  peer.on.ICRP = () => peer.sendForCall('ICCN', [avp(24, u32(56_000)), avp(19, u32(2))]);
  socket.on('message', (packet) => peer.receive(packet));
  peer.send('SCCRQ', peer.startAvps());
  await program.printed('Connection established');
  peer.send('ICRQ', [avp(14, u16(1)), avp(15, u32(1))]);
  await until(
    () => existsSync(path('pty')),
    () => program.stderr,
  );
  const device = readFileSync(path('pty'), 'utf8').trim();
  execFileSync('stty', ['-F', device, 'raw', '-echo']);

  async function stop() {
    await program.stop();
    socket.close();
    rmSync(folder, { recursive: true });
  }
  return {
    name: 'xl2tpd',
    peer,
    socket,
    stop,
    fd: openSync(device, constants.O_RDWR | constants.O_NOCTTY),
  };
}

export async function startSocat() {
  const socket = await loopbackSocket();
  const [{ fd, device }] = openPtys(1);
  const program = launch('socat', [
    '-d',
    '-d',
    '-u',
    `${device},raw,echo=0`,
    `UDP:127.0.0.1:${socket.address().port}`,
  ]);
  await program.printed('starting data transfer loop');
  return {
    name: 'socat',
    socket,
    fd,
    isByteRelay: true,
    stop: () => program.stop().then(() => socket.close()),
  };
}
