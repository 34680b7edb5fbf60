import type { StreamListener } from '../../core/ports.js';
import type { EmulatedModem } from '../../emulator/modem.js';
import type { ChildStream } from '../../io/child.js';
import { createPty } from '../../io/pty.js';

/** A pseudo-terminal as the modem's serial port. Unplugging removes it. */
export class PtyCable {
  /** The plugging or unplugging that is under way. */
  settled = Promise.resolve();
  private pty: ChildStream | undefined;

  constructor(
    private readonly link: string,
    private readonly modem: EmulatedModem,
  ) {}

  plug(): void {
    const { modem } = this;
    const listener: StreamListener = {
      data: (bytes) => this.pty?.pause(!modem.fromHost(bytes)),
      drain: () => undefined,
      closed: () => (this.pty = modem.serial.host = undefined),
    };
    this.settled = this.settled.then(async () => {
      const pty = (this.pty ??= await createPty(this.link, listener));
      let room = true;
      listener.drain = () => (room = true);
      // With no program reading, the bytes are lost, as on a real port.
      modem.serial.host = {
        write: (bytes) => (room &&= pty.write(bytes)),
        ready: () => pty.pause(false),
      };
    });
  }

  unplug(): void {
    const remove = () => {
      const { pty } = this;
      this.pty = this.modem.serial.host = undefined;
      return new Promise<void>((resolve) => (pty ? pty.close(resolve) : resolve()));
    };
    this.modem.serial.host = undefined;
    // A pseudo-terminal that is still being made must go too.
    this.settled = this.settled.then(remove, remove);
  }
}
