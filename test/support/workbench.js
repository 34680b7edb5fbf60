// Starts what an end-to-end test needs: the real CLI, socat PTYs and loopback UDP. Everything is
// stopped when the test ends.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { existsSync, rmSync } from 'node:fs';
import { scratch } from './files.js';
import { HOLDLINE, Program, until } from './program.js';
import { RawModem } from './raw-modem.js';
import { RawPeer } from './raw-peer.js';

/** Makes a modem's set-up take 0.3 s in place of 3 s, for tests that are not about the set-up. */
export const FAST_SETUP = ['--command-gap', '10ms'];

export function workbench(test) {
  const { folder, path, write } = scratch(test);
  const env = { ...process.env, XDG_RUNTIME_DIR: folder, RUNTIME_DIRECTORY: '' };
  // With this variable, each start of Node first parses the certificates. holdline uses no TLS.
  delete env.NODE_EXTRA_CA_CERTS;

  function start(command, args, options) {
    const program = new Program(command, args, { env, cwd: folder, ...options });
    test.onTestFinished(async () => {
      await program.stop();
      test.expect(program.stdout + program.stderr).not.toMatch(/internal-error|\n\s+at /);
    });
    return program;
  }
  const holdline = (...args) => start(process.execPath, [HOLDLINE, ...args]);

  return {
    folder,
    path,
    write,
    env,
    start,
    holdline,

    /** Runs a command to its end. */
    async finish(...args) {
      const program = holdline(...args);
      await program.exited;
      return program;
    },

    async lns(...flags) {
      const lns = holdline('lns', '--json', '--listen', '127.0.0.1:0', ...flags);
      return Object.assign(lns, { address: (await lns.event('listening')).address });
    },

    async emulator(name = 'modem', ...flags) {
      const emulator = holdline(
        'emulate',
        '--json',
        '--link',
        path(name),
        '--training',
        '100ms',
        ...flags,
      );
      await emulator.event('listening');
      return Object.assign(emulator, { device: path(name) });
    },

    async bridge(...args) {
      const bridge = holdline('run', '--json', ...FAST_SETUP, ...args);
      await Promise.all([bridge.event('tunnel-up'), bridge.event('line-ready')]);
      return bridge;
    },

    /** A scripted modem on a PTY. */
    async rawModem(name = 'modem', replies = {}) {
      const device = path(name);
      rmSync(device, { force: true });
      const child = start('socat', [`PTY,link=${device},raw,echo=0`, 'STDIO']).child;
      const modem = new RawModem((bytes) => child.stdin.write(bytes), replies);
      child.stdout.removeAllListeners('data').setEncoding('latin1');
      child.stdout.on('data', (text) => modem.receive(Buffer.from(text, 'latin1')));
      await until(() => existsSync(device));
      return Object.assign(modem, { device, socat: child });
    },

    /** A scripted LNS on a UDP port. */
    async rawPeer(options, host = '127.0.0.1') {
      const socket = createSocket(host.includes(':') ? 'udp6' : 'udp4');
      await once(socket.bind(0, host), 'listening');
      test.onTestFinished(() => void socket.removeAllListeners('message').close());
      const peer = new RawPeer(
        (packet) => socket.send(packet, peer.lac.port, peer.lac.address),
        options,
      );
      socket.on('message', (packet, from) => ((peer.lac = from), peer.receive(packet)));
      const { port } = socket.address();
      return Object.assign(peer, {
        address: host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`,
      });
    },
  };
}

/** Makes a scripted modem ring and connect, and waits for the session. */
export async function connect(modem, peer, result = 'CONNECT 33600') {
  const count = (list, item) => list.filter((other) => other === item).length;
  const [answers, sessions] = [count(modem.commands, 'ATA'), count(peer.names, 'ICCN')];
  modem.say('RING');
  await until(() => count(modem.commands, 'ATA') > answers);
  modem.say(result);
  await until(() => count(peer.names, 'ICCN') > sessions);
}
