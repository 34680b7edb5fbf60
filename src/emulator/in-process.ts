import type { Clock } from '../core/clock.js';
import type { OpenSerial, Serial, StreamListener } from '../core/ports.js';
import type { EmulatedModem } from './modem.js';

/** A serial port that is connected to an emulated modem in the same process. */
export class InProcessCable {
  private listener: StreamListener | undefined;
  private plugged = true;

  constructor(
    private readonly clock: Clock,
    private readonly modem: EmulatedModem,
    /** False for a port that carries only data and has no control lines, like a PTY. */
    private readonly controlLines = true,
  ) {}

  readonly open: OpenSerial = (listener, done) =>
    this.defer(() =>
      done(this.plugged ? this.attach(listener) : new Error('the modem is unplugged')),
    );

  unplug(): void {
    const { listener } = this;
    this.plugged = false;
    this.detach();
    listener?.closed('the modem is unplugged');
  }

  plug(): void {
    this.plugged = true;
  }

  private attach(listener: StreamListener): Serial {
    const { modem, controlLines } = this;
    const whileOpen = (action: () => void) =>
      this.defer(() => this.listener === listener && action());
    let full = false;
    let queued: Buffer[] = [];
    const write = (bytes: Buffer) => {
      if (full) queued.push(bytes);
      else if (this.listener === listener) full = !modem.fromDte(bytes);
      return queued.length === 0;
    };
    const retry = () => {
      full = false;
      const retried = queued.splice(0);
      if (retried.map(write).at(-1)) listener.drain();
    };
    this.listener = listener;
    modem.serial.dte = {
      write: (bytes) => whileOpen(() => listener.data(bytes)),
      ready: () => full && whileOpen(retry),
    };
    return {
      write,
      cancelWrite: () => (queued = []),
      flush: (done) => this.defer(done),
      setDtr: (on, done) => {
        if (controlLines && !on) modem.dropDtr();
        this.defer(() => done(controlLines));
      },
      readSignals: (done) =>
        this.defer(() => done(controlLines ? modem.serial.signals : undefined)),
      close: (done) => {
        if (this.listener === listener) this.detach();
        done?.();
      },
    };
  }

  private detach(): void {
    this.listener = this.modem.serial.dte = undefined;
    if (this.controlLines) this.modem.dropDtr();
  }

  /** Runs `action` asynchronously, because a real port never invokes a callback synchronously. */
  private defer(action: () => void): void {
    this.clock.after(0, action);
  }
}
