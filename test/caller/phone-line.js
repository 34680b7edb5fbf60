// Runs in the guest: an emulated modem on a pseudo-terminal, with a real pppd as its caller.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { constants, openSync, writeSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { ReadStream } from 'node:tty';
import { EmulatedModem } from '../../dist/src/emulator/modem.js';
import { PERSONALITIES } from '../../dist/src/emulator/personalities.js';
import { systemClock } from '../../dist/src/io/system.js';
import { Program } from '../support/program.js';

export const SERVER = '10.9.0.1';
export const PPPD_OPTIONS = '/run/options';

const LINE = {
  speed: 33_600,
  protocol: 'v42bis',
  portSpeed: 115_200,
  bufferBytes: 2048,
  delayMs: 60,
  trainingMs: 1000,
};

/** What the caller's pppd asks for. The server's agrees to anything. */
const COMPRESSION = { none: ['novj', 'noccp'], vj: ['noccp'], ccp: ['deflate', '15'] };
/** A flag, and then the one-byte protocol of a frame that VJ or CCP compressed. */
const SIGNS = { vj: Buffer.from([0x7e, 0x2d]), ccp: Buffer.from([0x7e, 0xfd]) };

/** In small reads, so that no buffer of ours stands between the kernel's and the modem's. */
function attach(fd, onBytes) {
  const buffer = Buffer.alloc(256);
  const callback = (length) => onBytes(buffer.subarray(0, length));
  return new ReadStream(fd, { onread: { buffer, callback } }).on('error', () => undefined).resume();
}

export class PhoneLine {
  /** Frames toward the caller that were really compressed. */
  compressedFrames = 0;
  programs = [];

  constructor({ index, port, callerPort, personality, compression = 'none', ...line }) {
    Object.assign(this, { callerPort, compression, device: port.device, netns: `caller${index}` });
    for (const { device } of [port, callerPort]) {
      // Kept open, as a pseudo-terminal that nobody has open fails its master's reads.
      const fd = openSync(device, constants.O_RDWR | constants.O_NOCTTY);
      execFileSync('stty', ['raw', '-echo'], { stdio: [fd] });
    }
    execFileSync('ip', ['netns', 'add', this.netns]);
    const options = {
      ...LINE,
      ...line,
      personality: PERSONALITIES[personality],
      quirks: new Set(),
    };
    this.modem = new EmulatedModem(systemClock, options, {
      receive: (bytes) => {
        if (SIGNS[compression] && bytes.includes(SIGNS[compression])) this.compressedFrames++;
        writeSync(callerPort.fd, bytes);
      },
      notice: () => undefined,
    });
    const host = attach(port.fd, (bytes) => this.modem.fromHost(bytes));
    this.modem.host = { write: (bytes) => writeSync(port.fd, bytes), ready: () => host.resume() };
  }

  /** Runs a program on the caller's computer. */
  run(...words) {
    const program = new Program('ip', ['netns', 'exec', this.netns, ...words], { detached: true });
    this.programs.push(Object.assign(program, { limitMs: 180_000 }));
    return program;
  }

  async startCaller() {
    // VJ sends a header whole if its timestamp has changed.
    if (this.compression === 'vj') await this.run('sysctl', 'net.ipv4.tcp_timestamps=0').exited;
    const options = ['nodetach', 'local', 'silent', 'noipdefault', 'file', PPPD_OPTIONS];
    this.pppd = this.run(
      'pppd',
      this.callerPort.device,
      ...options,
      'lcp-echo-interval',
      0,
      ...COMPRESSION[this.compression],
    );
    await this.pppd.printed('Connect:');
    attach(this.callerPort.fd, (bytes) => this.modem.fromCaller(bytes));
  }

  /** Starts now all that a workload needs, as starting a program stops this process's modems. */
  async startClients({ pings }) {
    await this.pppd.printed('remote IP address');
    this.server = createServer().listen(0, SERVER);
    await once(this.server, 'listening');
    const target = `TCP:${SERVER}:${this.server.address().port}`;
    const relay = this.run(
      'socat',
      '-d',
      '-d',
      '-t600',
      `UNIX-LISTEN:/run/${this.netns}.sock,fork`,
      target,
    );
    await relay.printed('listening on');
    if (pings) await (this.ping = this.run('ping', SERVER)).printed('time=');
  }

  /** Both ends of a new TCP connection from the caller to a server here. */
  async connect() {
    const client = connect(`/run/${this.netns}.sock`);
    const [server] = await once(this.server, 'connection');
    return { client, server };
  }
}
