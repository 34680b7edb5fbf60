/** A serial port over a raw TCP connection (`tcp://`). It has no control lines. */
import { Timer } from '../../core/clock.js';
import type { Serial, StreamListener } from '../../core/ports.js';
import { systemClock } from '../system.js';
import { COM_PORT } from './com-port-output.js';
import { PLAIN_TELNET } from './greeting.js';
import type { TcpLink } from './tcp-link.js';
import { negotiation, Verb } from './telnet.js';

/**
 * How long to wait for a telnet server to say whether it supports RFC 2217, or why it is about to
 * close the connection.
 */
const INQUIRY_MS = 500;

const soon = (action: () => void) => void systemClock.after(0, action);

export class RawPort {
  private waiting: Buffer[] = [];
  /**
   * Set at the first OK. All later input is from the modem or a caller, so the greeting is no
   * longer checked for other services.
   */
  private isModem = false;
  private readonly inquiry = new Timer(systemClock, () =>
    this.link.fail(
      this.link.greeting.hasComPort
        ? 'the server speaks telnet with RFC 2217; use rfc2217://'
        : (this.link.greeting.otherService ?? PLAIN_TELNET),
    ),
  );

  constructor(
    private readonly link: TcpLink,
    private readonly listener: StreamListener,
    opened: (port: Serial) => void,
  ) {
    opened({
      write: (bytes) => this.write(bytes),
      cancelWrite: () => (this.waiting = []),
      flush: soon,
      setDtr: (_on, done) => soon(() => done(false)),
      readSignals: (done) => soon(() => done(undefined)),
      close: (done) => {
        this.stop();
        link.close(done);
      },
    });
  }

  receive(bytes: Buffer): void {
    const { link, inquiry } = this;
    if (inquiry.running) return;
    // Reject a telnet server. AT commands would work, but telnet corrupts the byte FF, which every
    // frame contains. First offer RFC 2217, so that the error can say whether the server has it.
    if (link.greeting.isTelnet) {
      link.send(negotiation(Verb.will, COM_PORT));
      return inquiry.start(INQUIRY_MS);
    }
    const otherService = !this.isModem && link.greeting.otherService;
    if (otherService) return link.fail(otherService);
    this.isModem ||= bytes.includes('OK');
    this.listener.data(bytes);
  }

  drain(): void {
    if (this.waiting.length === 0) return;
    this.link.send(Buffer.concat(this.waiting.splice(0)));
    this.listener.drain();
  }

  stop(): void {
    this.inquiry.stop();
  }

  private write(bytes: Buffer): boolean {
    if (this.link.full || this.waiting.length > 0) this.waiting.push(bytes);
    else this.link.send(bytes);
    return this.waiting.length === 0;
  }
}
