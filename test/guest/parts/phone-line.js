// Runs in the guest: an emulated modem on a pseudo-terminal, with a real pppd as its caller.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { constants, openSync, writeSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { ReadStream } from 'node:tty';
import { EmulatedModem } from '../../../dist/src/emulator/modem.js';
import { PERSONALITIES } from '../../../dist/src/emulator/personalities.js';
import { systemClock } from '../../../dist/src/io/system.js';
import { HOST, PPPD_OPTIONS } from './servers.js';

const LINE = {
  speed: 33_600,
  protocol: 'v42bis',
  portSpeed: 115_200,
  bufferBytes: 2048,
  delayMs: 60,
  trainingMs: 1000,
};

/** A flag, and then the one-byte protocol of a frame that VJ or CCP compressed. */
const [VJ, CCP] = [0x2d, 0xfd].map((protocol) => Buffer.from([0x7e, protocol]));

/**
 * The server's pppd agrees to anything. `old` is the TCP of Windows 95 to XP, consoles and small
 * devices: no timestamps, SACK or scaling, and a window of 8 kB. Only without timestamps does VJ
 * compress much.
 */
const CALLERS = {
  linux: { pppd: ['noccp'] },
  old: { old: true, pppd: ['noccp'], sign: VJ },
  old576: { old: true, pppd: ['noccp', 'mru', 576, 'mtu', 576], sign: VJ },
  ccp: { pppd: ['deflate', 15], sign: CCP },
  oldccp: { old: true, pppd: ['deflate', 15], sign: CCP },
};
/** Without the last, Linux would lift the clamp on the window. */
const OLD_TCP = ['timestamps', 'sack', 'window_scaling', 'moderate_rcvbuf'].map(
  (name) => `net.ipv4.tcp_${name}=0`,
);

/** In small reads, so that no buffer of ours stands between the kernel's and the modem's. */
function attach(fd, onBytes) {
  const buffer = Buffer.alloc(256);
  const callback = (length) => onBytes(buffer.subarray(0, length));
  return new ReadStream(fd, { onread: { buffer, callback } }).on('error', () => undefined).resume();
}

export class PhoneLine {
  /** Frames toward the caller that were really compressed. */
  compressedFrames = 0;
  /** Set it to an array to keep what reaches the caller. */
  recording;

  constructor(stage, { index, port, callerPort, personality, caller }) {
    Object.assign(this, { stage, index, callerPort, device: port.device, netns: `caller${index}` });
    const { sign } = (this.caller = CALLERS[caller]);
    this.hasCcp = sign === CCP;
    for (const { device } of [port, callerPort]) {
      // Kept open, as a pseudo-terminal that nobody has open fails its master's reads.
      const fd = openSync(device, constants.O_RDWR | constants.O_NOCTTY);
      execFileSync('stty', ['raw', '-echo'], { stdio: [fd] });
    }
    execFileSync('ip', ['netns', 'add', this.netns]);
    const options = { ...LINE, personality: PERSONALITIES[personality], quirks: new Set() };
    this.modem = new EmulatedModem(systemClock, options, {
      receive: (bytes) => {
        if (sign && bytes.includes(sign)) this.compressedFrames++;
        this.recording?.push(bytes);
        writeSync(callerPort.fd, bytes);
      },
      notice: () => undefined,
    });
    const host = attach(port.fd, (bytes) => this.modem.fromHost(bytes));
    this.modem.serial.host = {
      write: (bytes) => writeSync(port.fd, bytes),
      ready: () => host.resume(),
    };
  }

  /** Runs a program on the caller's computer. */
  run(...words) {
    return this.stage.start(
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

  /** Starts now all that a workload needs, as starting a program stops this process's modems. */
  async startClients({ pings }) {
    await this.pppd.printed('remote IP address');
    this.server = createServer({ noDelay: true }, (socket) =>
      this.serve(socket.on('error', () => undefined)),
    ).listen(0, HOST);
    await once(this.server, 'listening');
    const clamp = this.caller.old ? ',window-clamp=8192' : '';
    const relay = this.run(
      ...['socat', '-d', '-d', '-t600', `UNIX-LISTEN:/run/${this.netns}.sock,fork,backlog=16`],
      `TCP:${HOST}:${this.server.address().port},nodelay${clamp}`,
    );
    await relay.printed('listening on');
    if (!pings) return;
    this.shell = this.run('sh');
    await (this.ping = this.run('ping', HOST)).printed('time=');
  }

  /** A new TCP connection from the caller. `serve` gets the other end of it, and of later ones. */
  connect(serve) {
    this.serve = serve;
    return connect(`/run/${this.netns}.sock`);
  }
}
