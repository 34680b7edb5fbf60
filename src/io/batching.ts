/**
 * Interrupt moderation for the event loop. With hundreds of busy lines, waking for each read
 * costs more than the read. So a busy loop waits a little and then finds a batch, which adds
 * less than a frame's own time on a phone line. With few busy lines nothing ever waits.
 */

/** The loop is busy when this many ports have had data within one window. */
const BUSY_PORTS = 64;
const WINDOW_MS = 100;
const NAP_MS = 6;
/** libuv takes this many datagrams in a turn. A turn with so many may have left more. */
const DATAGRAMS_A_TURN = 32;
const USB_PACKET_BYTES = 64;
const REST_MS = 30;

const neverSignalled = new Int32Array(new SharedArrayBuffer(4));

export interface Reader {
  resume(): void;
}

class Batching {
  /** For a process of our own. A program that uses the library has other work on its loop. */
  enabled = false;
  private busy = false;
  private readonly readers = new Set<Reader>();
  private windowStart = 0;
  private datagrams = 0;
  private turnOpen = false;

  /** Returns whether the port should pause. It is then resumed from here. */
  afterSerialRead(reader: Reader, length: number): boolean {
    if (!this.enabled) return false;
    this.readers.add(reader);
    const elapsed = performance.now() - this.windowStart;
    if (elapsed >= WINDOW_MS) {
      this.busy = elapsed < 2 * WINDOW_MS && this.readers.size >= BUSY_PORTS;
      this.windowStart += elapsed;
      this.readers.clear();
    }
    if (!this.busy) return false;
    if (!this.turnOpen) setImmediate(() => this.endTurn());
    this.turnOpen = true;
    // Whole USB packets are the midst of a burst, whose rest is better read in one piece.
    if (length % USB_PACKET_BYTES !== 0) return false;
    setTimeout(() => reader.resume(), REST_MS);
    return true;
  }

  afterDatagram(): void {
    this.datagrams++;
  }

  private endTurn(): void {
    if (this.datagrams < DATAGRAMS_A_TURN) Atomics.wait(neverSignalled, 0, 0, NAP_MS);
    this.datagrams = 0;
    this.turnOpen = false;
  }
}

/** One, as there is one event loop. */
export const batching = new Batching();
