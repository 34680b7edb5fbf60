import type { StreamListener } from '../../core/ports.js';
import type { EmulatedModem } from '../../emulator/modem.js';
import type { ChildStream } from '../../io/child.js';
import { createPty } from '../../io/pty.js';

/** Connects the emulated modem to a pseudo-terminal. Unplugging removes the pseudo-terminal. */
export class PtyCable {
  /** Settles when the latest `plug` or `unplug` has finished. */
  settled = Promise.resolve();
  private pty: ChildStream | undefined;

  constructor(
    private readonly link: string,
    private readonly modem: EmulatedModem,
  ) {}

  plug(): void {
    const { modem } = this;
    const listener: StreamListener = {
      data: (bytes) => this.pty?.pause(!modem.fromDte(bytes)),
      drain: () => undefined,
      closed: () => (this.pty = modem.serial.dte = undefined),
    };
    this.settled = this.settled.then(async () => {
      const pty = (this.pty ??= await createPty(this.link, listener));
      let hasRoom = true;
      listener.drain = () => (hasRoom = true);
      // If no program reads the pseudo-terminal, output is discarded, as on a real port.
      modem.serial.dte = {
        write: (bytes) => (hasRoom &&= pty.write(bytes)),
        ready: () => pty.pause(false),
      };
    });
  }

  unplug(): void {
    const remove = () => {
      const { pty } = this;
      this.pty = this.modem.serial.dte = undefined;
      return new Promise<void>((resolve) => (pty ? pty.close(resolve) : resolve()));
    };
    this.modem.serial.dte = undefined;
    // Queue the removal, so that it also covers a pseudo-terminal that is still being created.
    this.settled = this.settled.then(remove, remove);
  }
}
