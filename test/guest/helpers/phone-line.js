// Runs in the guest: an emulated modem on a pseudo-terminal, with a real pppd as its caller.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { constants, openSync, writeSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { ReadStream } from 'node:tty';
import { EmulatedModem } from '../../../dist/src/emulator/modem.js';
import { PERSONALITIES } from '../../../dist/src/emulator/personalities.js';
import { systemClock } from '../../../dist/src/io/system.js';
import { FAR_HOST, HOST, PPPD_OPTIONS } from './servers.js';

const LINE = {
  speed: 33_600,
  protocol: 'v42bis',
  portSpeed: 115_200,
  bufferBytes: 2048,
  delayMs: 60,
  trainingMs: 1000,
};

/** The start of a frame compressed by VJ or CCP: an HDLC flag and a one-byte protocol field. */
const [VJ, CCP] = [0x2d, 0xfd].map((protocol) => Buffer.from([0x7e, protocol]));

/**
 * The kinds of caller. The server's pppd accepts any options, so these decide what is negotiated.
 * `old` imitates the TCP of Windows 95 to XP, game consoles and small devices: no timestamps, SACK
 * or window scaling, and an 8 kB window. VJ compresses well only without timestamps. `far`, `slow`
 * and `fast` are the Linux caller with a distant server, or on a line of another speed.
 */
const CALLERS = {
  linux: { pppd: ['noccp'] },
  far: { pppd: ['noccp'], host: FAR_HOST },
  slow: { pppd: ['noccp'], speed: 14_400 },
  fast: { pppd: ['noccp'], speed: 53_333 },
  old: { old: true, pppd: ['noccp'], marker: VJ },
  old576: { old: true, pppd: ['noccp', 'mru', 576, 'mtu', 576], marker: VJ },
  ccp: { pppd: ['deflate', 15], marker: CCP },
  oldccp: { old: true, pppd: ['deflate', 15], marker: CCP },
};
/** With tcp_moderate_rcvbuf on, Linux would raise the window clamp. */
const OLD_TCP = ['timestamps', 'sack', 'window_scaling', 'moderate_rcvbuf'].map(
  (name) => `net.ipv4.tcp_${name}=0`,
);

/** Reads `fd` in small chunks, so that the test adds no buffer between the kernel and the modem. */
function attach(fd, onBytes) {
  const buffer = Buffer.alloc(256);
  const callback = (length) => onBytes(buffer.subarray(0, length));
  return new ReadStream(fd, { onread: { buffer, callback } }).on('error', () => undefined).resume();
}

export class PhoneLine {
  /** The number of compressed frames that reached the caller. */
  compressedFrames = 0;
  /** Set this to an array to record the bytes that reach the caller. */
  recording;

  constructor(context, { index, port, callerPort, personality, caller }) {
    Object.assign(this, {
      context,
      index,
      callerPort,
      device: port.device,
      netns: `caller${index}`,
    });
    const { marker, speed = LINE.speed } = (this.caller = CALLERS[caller]);
    this.hasCcp = marker === CCP;
    for (const { device } of [port, callerPort]) {
      // Keep the slave open, because reads of a pseudo-terminal's master fail while it is closed.
      const fd = openSync(device, constants.O_RDWR | constants.O_NOCTTY);
      execFileSync('stty', ['raw', '-echo'], { stdio: [fd] });
    }
    execFileSync('ip', ['netns', 'add', this.netns]);
    const options = { ...LINE, speed, personality: PERSONALITIES[personality], quirks: new Set() };
    this.modem = new EmulatedModem(systemClock, options, {
      receive: (bytes) => {
        if (marker && bytes.includes(marker)) this.compressedFrames++;
        this.recording?.push(bytes);
        writeSync(callerPort.fd, bytes);
      },
      onModemEvent: () => undefined,
    });
    const host = attach(port.fd, (bytes) => this.modem.fromDte(bytes));
    this.modem.serial.dte = {
      write: (bytes) => writeSync(port.fd, bytes),
      ready: () => host.resume(),
    };
  }

  /** Runs a program in the caller's network namespace. */
  run(...words) {
    return this.context.start(
      `${this.name}/${words[0]}`,
      'ip',
      'netns',
      'exec',
      this.netns,
      ...words,
    );
  }

  async startCaller() {
    if (this.caller.old) await this.run('sysctl', ...OLD_TCP).exited;
    this.pppd = this.run(
      ...['pppd', this.callerPort.device, 'nodetach', 'local', 'silent', 'noipdefault'],
      ...['defaultroute', 'file', PPPD_OPTIONS, 'lcp-echo-interval', 0, ...this.caller.pppd],
    );
    await this.pppd.printed('Connect:');
    attach(this.callerPort.fd, (bytes) => this.modem.fromCaller(bytes));
  }

  /**
   * Starts every program that a workload needs in advance. Spawning a program blocks this process,
   * which would stall its emulated modems during a measurement.
   */
  async startClients({ pings }) {
    await this.pppd.printed('remote IP address');
    const { host = HOST } = this.caller;
    this.server = createServer({ noDelay: true }, (socket) =>
      this.serve(socket.on('error', () => undefined)),
    ).listen(0, host);
    await once(this.server, 'listening');
    const clamp = this.caller.old ? ',window-clamp=8192' : '';
    const relay = this.run(
      ...['socat', '-d', '-d', '-t600', `UNIX-LISTEN:/run/${this.netns}.sock,fork,backlog=16`],
      `TCP:${host}:${this.server.address().port},nodelay${clamp}`,
    );
    await relay.printed('listening on');
    if (!pings) return;
    this.shell = this.run('sh');
    await (this.ping = this.run('ping', host)).printed('time=');
  }

  /**
   * Opens a TCP connection from the caller. `serve` receives the server's end of this connection
   * and of later ones.
   */
  connect(serve) {
    this.serve = serve;
    return connect(`/run/${this.netns}.sock`);
  }
}
