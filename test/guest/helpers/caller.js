// A caller for the guest suites: a real pppd that dials in through the emulator.
import { createHash, randomBytes } from 'node:crypto';
import { existsSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { startEmulator } from '../../../dist/src/index.js';
import { exec, succeeds, wait } from '../shell.js';

const DOWNLOAD = randomBytes(60_000);
export const PPPD = 'pppd notty nodetach logfd 2 noauth noipdefault noipv6 lcp-echo-interval 0';

export const ALICE = 'user alice password wonderland';
export const BY_PAP = 'refuse-chap refuse-mschap refuse-mschap-v2 refuse-eap';

const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

export class Caller {
  /** The log output of the caller's pppd. */
  log = '';
  /** The IP address of the server's end of the PPP link. */
  server = '10.9.0.1';
  offersCcp = false;

  /**
   * The caller runs in a network namespace called `name`. Without one, the kernel would deliver its
   * packets locally and they would never cross the PPP link.
   */
  constructor(name) {
    this.name = name;
    this.device = `/run/modem-${name}`;
  }

  async plug(options) {
    const { name, device } = this;
    if (!existsSync(`/run/netns/${name}`)) await exec('ip', 'netns', 'add', name);
    this.modem = await startEmulator({
      link: device,
      speed: 56_000,
      exec: `ip netns exec ${name} ${PPPD} file ${device}.options`,
      onEvent: ({ event, text }) => event === 'caller' && (this.log += `${text}\n`),
      ...options,
    });
    return this;
  }

  dial(pppdOptions = ALICE, step = 'call') {
    writeFileSync(`${this.device}.options`, `${pppdOptions}${this.offersCcp ? '' : ' noccp'}\n`);
    return this.modem.play(step);
  }

  async goOnline(...dialArgs) {
    const from = this.log.length;
    await this.dial(...dialArgs);
    await wait(() => this.log.includes('remote IP address', from));
    await wait(() => this.ping());
  }

  run(...command) {
    return exec('ip', 'netns', 'exec', this.name, ...command);
  }

  ping(host = this.server) {
    return succeeds(this.run('ping', '-c', '1', '-W', '5', host));
  }

  /**
   * Downloads a file and runs `interruption` partway through. Returns the checksums of the sent and
   * received data, and the fraction that had arrived when `interruption` started.
   */
  async downloadAcross(interruption) {
    const server = createServer((socket) => socket.on('error', () => undefined).end(DOWNLOAD));
    server.listen(8000, this.server);
    const file = `${this.device}.download`;
    const received = () => statSync(file, { throwIfNoEntry: false })?.size ?? 0;
    try {
      rmSync(file, { force: true });
      const source = `TCP:${this.server}:8000`;
      const client = succeeds(this.run('socat', '-u', '-T', '120', source, `CREATE:${file}`));
      await wait(() => received() > 10_000);
      const shareBeforeHold = received() / DOWNLOAD.length;
      await interruption();
      await client;
      return { sent: sha256(DOWNLOAD), received: sha256(readFileSync(file)), shareBeforeHold };
    } finally {
      server.close();
    }
  }
}
