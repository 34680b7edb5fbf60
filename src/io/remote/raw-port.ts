/** A serial port over a raw TCP connection (`tcp://`). It has no control lines. */
import { Timer } from '../../core/clock.js';
import type { Serial, StreamListener } from '../../core/ports.js';
import { systemClock } from '../system.js';
import { COM_PORT } from './com-port-output.js';
import { PLAIN_TELNET_MESSAGE } from './greeting.js';
import type { TcpLink } from './tcp-link.js';
import { negotiation, Verb } from './telnet.js';

/**
 * How long to wait for a telnet server to say whether it supports RFC 2217, or why it is about to
 * close the connection.
 */
const TELNET_REPLY_TIMEOUT_MS = 500;

const defer = (action: () => void) => void systemClock.after(0, action);

export class RawPort {
  private queuedData: Buffer[] = [];
  /**
   * Set at the first OK. All later input is from the modem or a caller, so the greeting is no
   * longer checked for other services.
   */
  private isModem = false;
  private readonly telnetReplyTimer = new Timer(systemClock, () =>
    this.link.fail(
      this.link.greeting.hasComPort
        ? 'the server speaks telnet with RFC 2217; use rfc2217://'
        : (this.link.greeting.otherServiceMessage ?? PLAIN_TELNET_MESSAGE),
    ),
  );

  constructor(
    private readonly link: TcpLink,
    private readonly listener: StreamListener,
    onOpen: (port: Serial) => void,
  ) {
    onOpen({
      write: (bytes) => this.write(bytes),
      cancelWrite: () => (this.queuedData = []),
      flush: defer,
      setDtr: (_on, done) => defer(() => done(false)),
      readSignals: (done) => defer(() => done(undefined)),
      close: (done) => {
        this.stop();
        link.close(done);
      },
    });
  }

  receive(bytes: Buffer): void {
    const { link, telnetReplyTimer } = this;
    if (telnetReplyTimer.running) return;
    // Reject a telnet server. AT commands would work, but telnet corrupts the byte FF, which every
    // frame contains. First offer RFC 2217, so that the error can say whether the server has it.
    if (link.greeting.isTelnet) {
      link.send(negotiation(Verb.will, COM_PORT));
      return telnetReplyTimer.start(TELNET_REPLY_TIMEOUT_MS);
    }
    const otherServiceMessage = !this.isModem && link.greeting.otherServiceMessage;
    if (otherServiceMessage) return link.fail(otherServiceMessage);
    this.isModem ||= bytes.includes('OK');
    this.listener.data(bytes);
  }

  drain(): void {
    if (this.queuedData.length === 0) return;
    this.link.send(Buffer.concat(this.queuedData.splice(0)));
    this.listener.drain();
  }

  stop(): void {
    this.telnetReplyTimer.stop();
  }

  private write(bytes: Buffer): boolean {
    if (this.link.isFull || this.queuedData.length > 0) this.queuedData.push(bytes);
    else this.link.send(bytes);
    return this.queuedData.length === 0;
  }
}
