/**
 * Sends data and commands to an RFC 2217 server, and tracks how much of it the server has read.
 *
 * TCP would buffer minutes of data for a modem that accepts none, and a DTR command would queue
 * behind that data. So the data is followed at intervals by a checkpoint: a SET-DATASIZE query,
 * which changes nothing. Its reply acknowledges all data before it, and sending stops while
 * `WINDOW_BYTES` are unacknowledged.
 */
import { escapeData, subnegotiation } from './telnet.js';

export const COM_PORT = 44;

// prettier-ignore
export const Command = {
  baudRate: 1, dataSize: 2, parity: 3, stopSize: 4, control: 5, modemState: 7,
  suspend: 8, resume: 9, modemStateMask: 11, purge: 12,
} as const;

const [QUERY, EIGHT_BITS] = [0, 8];
/** The size of a local port's buffer, and enough for 115,200 baud with a round trip of 250 ms. */
const WINDOW_BYTES = 4096;
const CHECKPOINT_INTERVAL_BYTES = 1024;

interface Checkpoint {
  /** The number of data bytes sent since the previous checkpoint. */
  bytes: number;
  onAcknowledged: (() => void) | undefined;
}

export class ComPortOutput {
  /** The commands queued during FLOWCONTROL-SUSPEND (RFC 2217 section 5). Otherwise undefined. */
  private suspendedCommands: Buffer[] | undefined;
  private clearToSend = true;
  private queuedData: Buffer[] = [];
  private readonly checkpoints: Checkpoint[] = [];
  private bytesSinceCheckpoint = 0;
  private unacknowledgedBytes = 0;
  private lastAcknowledgedBytes = 0;

  constructor(
    private readonly send: (bytes: Buffer) => void,
    private readonly onDrain: () => void,
  ) {}

  get suspended(): boolean {
    return this.suspendedCommands !== undefined;
  }

  get hasPendingCheckpoint(): boolean {
    return this.checkpoints.length > 0;
  }

  /**
   * Whether the server may be blocked on writing to the modem. The last acknowledged bytes count
   * too, because a server may reply to a checkpoint while it still holds the data before it.
   */
  get mayBeBlocked(): boolean {
    return this.suspended || this.unacknowledgedBytes + this.lastAcknowledgedBytes > 0;
  }

  write(bytes: Buffer): boolean {
    this.queuedData.push(bytes);
    return this.sendQueuedData();
  }

  cancelWrite(): void {
    this.queuedData = [];
  }

  sendCommand(code: number, ...values: number[]): void {
    const bytes = subnegotiation(COM_PORT, code, ...values);
    if (this.suspendedCommands) this.suspendedCommands.push(bytes);
    else this.send(bytes);
  }

  /** Sets 8 data bits. The reply is the same as a checkpoint's, so this is tracked as one. */
  setDataSize(): void {
    this.checkpoints.push({ bytes: 0, onAcknowledged: undefined });
    this.sendCommand(Command.dataSize, EIGHT_BITS);
  }

  sendCheckpoint(onAcknowledged?: () => void): void {
    this.checkpoints.push({ bytes: this.bytesSinceCheckpoint, onAcknowledged });
    this.bytesSinceCheckpoint = 0;
    this.sendCommand(Command.dataSize, QUERY);
  }

  onCheckpointReply(): void {
    const checkpoint = this.checkpoints.shift();
    if (!checkpoint) return;
    this.unacknowledgedBytes -= checkpoint.bytes;
    this.lastAcknowledgedBytes = checkpoint.bytes;
    this.resumeSending();
    checkpoint.onAcknowledged?.();
  }

  /** Holds data back while CTS is off. Data queued in the server would block later commands. */
  setClearToSend(clear: boolean): void {
    this.clearToSend = clear;
    this.resumeSending();
  }

  suspend(): void {
    this.suspendedCommands ??= [];
  }

  resume(): void {
    this.suspendedCommands?.forEach((bytes) => this.send(bytes));
    this.suspendedCommands = undefined;
    this.resumeSending();
  }

  private resumeSending(): void {
    if (this.queuedData.length > 0 && this.sendQueuedData()) this.onDrain();
  }

  private sendQueuedData(): boolean {
    while (!this.suspendedCommands && this.clearToSend && this.unacknowledgedBytes < WINDOW_BYTES) {
      const bytes = this.queuedData.shift();
      if (!bytes) break;
      this.send(escapeData(bytes));
      this.unacknowledgedBytes += bytes.length;
      this.bytesSinceCheckpoint += bytes.length;
      if (this.bytesSinceCheckpoint >= CHECKPOINT_INTERVAL_BYTES) this.sendCheckpoint();
    }
    return this.queuedData.length === 0;
  }
}
