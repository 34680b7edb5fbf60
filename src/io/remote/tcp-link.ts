/**
 * A TCP connection to a terminal server. It detects a dead server by TCP keepalive while idle, and
 * by the kernel's retransmission count while data is unacknowledged.
 */
import { readFile } from 'node:fs/promises';
import { connect, type Socket } from 'node:net';
import { Timer } from '../../core/clock.js';
import { codeOf, messageOf } from '../../core/errors.js';
import { formatAddress, type Address } from '../../core/network.js';
import type { StreamListener } from '../../core/ports.js';
import { singleFlight } from '../processes.js';
import { systemClock } from '../system.js';
import { Greeting } from './greeting.js';

const CONNECT_TIMEOUT_MS = 5000;
/** The idle time before TCP keepalive starts. Node sets it to send ten probes, a second apart. */
const KEEPALIVE_MS = 5000;
const RETRANSMIT_CHECK_MS = 5000;
/** On a local network, the sixth retransmission happens after 13 s. */
const MAX_RETRANSMITS = 6;
const CLOSE_TIMEOUT_MS = 400;
const EARLY_CLOSE_MS = 2000;
/**
 * The delay before the first write. If the server has rejected the connection, a write would fail
 * and the server's explanation would be lost.
 */
const FIRST_WRITE_DELAY_MS = 100;

const UNREACHABLE_MESSAGE =
  'the terminal server cannot be reached; check the address and the network';
const NO_RESPONSE_MESSAGE = 'the terminal server has stopped answering';
const CLOSED_BY_SERVER_MESSAGE =
  'the terminal server closed the connection; unless it was restarted, see that it has no idle timeout, and lets no second client take over';

const ERROR_MESSAGES: Record<string, string> = {
  ECONNREFUSED: 'nothing listens there; check the port number, and that the server runs',
  ENOTFOUND: 'no such host; check the name',
  EAI_AGAIN: 'the name cannot be looked up now; check DNS, or give the address',
  EHOSTUNREACH: UNREACHABLE_MESSAGE,
  ENETUNREACH: UNREACHABLE_MESSAGE,
  ETIMEDOUT: NO_RESPONSE_MESSAGE,
  ECONNRESET: CLOSED_BY_SERVER_MESSAGE,
  EPIPE: CLOSED_BY_SERVER_MESSAGE,
};

const readConnections = singleFlight(async () => {
  const read = (file: string) => readFile(`/proc/net/${file}`, 'latin1').catch(() => '');
  return (await read('tcp')) + (await read('tcp6'));
});

/**
 * Whether the kernel has retransmitted `MAX_RETRANSMITS` times without an acknowledgement. TCP
 * keepalive is inactive while data is unacknowledged, and the kernel would retry for 15 minutes.
 */
async function hasTooManyRetransmits({ localPort = 0, remotePort = 0 }: Socket): Promise<boolean> {
  const hex = (port: number) => port.toString(16).toUpperCase().padStart(4, '0');
  const row = `:${hex(localPort)} \\w+:${hex(remotePort)} 01 \\S+ \\S+ (\\w+) +\\d+ +(\\d+)`;
  // Without a route the data is never sent, and the kernel counts probes instead of retransmits.
  const [, retransmits = '0', probes = '0'] = new RegExp(row).exec(await readConnections()) ?? [];
  return Math.max(parseInt(retransmits, 16), Number(probes)) >= MAX_RETRANSMITS;
}

/**
 * The connections that are still closing, by address. A server accepts one client for each port, so
 * a new connection waits until the previous one has closed.
 */
const closing = new Map<string, Promise<void>>();

export class TcpLink {
  readonly greeting = new Greeting();
  private socket: Socket | undefined;
  private isClosed = false;
  /** The value of `socket.bytesWritten` when data was last received from the server. */
  private bytesWrittenAtLastReceive = 0;
  private readonly name: string;
  private readonly connectTimer = new Timer(systemClock, () => this.fail(UNREACHABLE_MESSAGE));
  private readonly retransmitCheckTimer = new Timer(
    systemClock,
    () => void this.checkRetransmits(),
  );

  /** A failure to connect is also reported through `listener.closed`. */
  constructor(
    address: Address,
    private readonly listener: StreamListener & { connected(): void },
  ) {
    this.name = formatAddress(address);
    void Promise.resolve(closing.get(this.name)).then(() => this.connect(address));
  }

  /** Whether some data is still waiting for room in the kernel's buffer. If so, `drain` follows. */
  get isFull(): boolean {
    return (this.socket?.writableLength ?? 0) > 0;
  }

  send(bytes: Buffer): void {
    if (this.isClosed) return;
    this.socket?.write(bytes, () => !this.isClosed && !this.isFull && this.listener.drain());
  }

  fail(reason: string): void {
    if (this.isClosed) return;
    this.stop();
    this.abort();
    this.listener.closed(reason);
  }

  close(done?: () => void): void {
    const { socket, name } = this;
    if (!this.isClosed && socket) {
      const cancel = systemClock.after(CLOSE_TIMEOUT_MS, () => this.abort());
      const closed = new Promise((resolve) => socket.end().once('close', resolve));
      closing.set(
        name,
        closed.then(cancel).finally(() => closing.delete(name)),
      );
    }
    this.stop();
    void Promise.resolve(closing.get(name)).then(done);
  }

  private stop(): void {
    this.isClosed = true;
    this.connectTimer.stop();
    this.retransmitCheckTimer.stop();
  }

  /** Closes with a TCP reset, which reaches even a server that has stopped reading. */
  private abort(): void {
    const { socket } = this;
    if (socket?.readyState === 'open') socket.resetAndDestroy();
    else socket?.destroy();
  }

  private connect({ host, port }: Address): void {
    const socket = (this.socket = connect({ host, port, noDelay: true }));
    this.connectTimer.start(CONNECT_TIMEOUT_MS);
    socket.on('connect', () => {
      socket.setKeepAlive(true, KEEPALIVE_MS);
      socket.cork();
      systemClock.after(FIRST_WRITE_DELAY_MS, () => socket.uncork());
      this.connectTimer.stop();
      this.retransmitCheckTimer.start(RETRANSMIT_CHECK_MS);
      this.listener.connected();
    });
    socket.on('data', (bytes) => {
      this.bytesWrittenAtLastReceive = socket.bytesWritten;
      this.greeting.append(bytes);
      if (!this.isClosed) this.listener.data(bytes);
    });
    const startedAt = systemClock.now();
    const onLost = (reason: string) => {
      const isEarlyClose =
        reason === CLOSED_BY_SERVER_MESSAGE && systemClock.now() - startedAt < EARLY_CLOSE_MS;
      this.fail(isEarlyClose ? this.greeting.earlyCloseMessage : reason);
    };
    socket.on('end', () => onLost(CLOSED_BY_SERVER_MESSAGE));
    socket.on('error', (error) => onLost(ERROR_MESSAGES[codeOf(error) ?? ''] ?? messageOf(error)));
  }

  private async checkRetransmits(): Promise<void> {
    const { socket } = this;
    this.retransmitCheckTimer.start(RETRANSMIT_CHECK_MS);
    if (!socket || socket.bytesWritten === this.bytesWrittenAtLastReceive) return;
    if (await hasTooManyRetransmits(socket)) this.fail(NO_RESPONSE_MESSAGE);
  }
}
