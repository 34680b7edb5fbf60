/** A serial port on a terminal server. A connection that is lost is an unplugged modem. */
import { Failure } from '../../core/errors.js';
import type { OpenSerial, Serial, StreamListener } from '../../core/ports.js';
import { ComPort } from './com-port.js';
import { formatDeviceUrl, type DeviceUrl } from '../device-url.js';
import { systemClock } from '../system.js';
import { TcpLink } from './tcp-link.js';
import { IAC, isVerb } from './telnet.js';

/** What is spoken on the connection. */
interface Protocol {
  receive(bytes: Buffer): void;
  drain?(): void;
  stop?(): void;
}

type Start = (
  link: TcpLink,
  baud: number,
  listener: StreamListener,
  opened: (port: Serial) => void,
) => Protocol;

const startRaw: Start = (link, _baud, listener, opened) => {
  let waiting: Buffer[] = [];
  let heard = false;
  const soon = (action: () => void) => void systemClock.after(0, action);
  opened({
    write(bytes) {
      if (link.full || waiting.length > 0) waiting.push(bytes);
      else link.send(bytes);
      return waiting.length === 0;
    },
    cancelWrite: () => (waiting = []),
    flush: soon,
    setDtr: (_on, done) => soon(() => done(false)),
    readSignals: (done) => soon(() => done(undefined)),
    close: (done) => link.close(done),
  });
  return {
    receive(bytes) {
      // AT commands would work, but telnet spoils the byte FF, which every frame has.
      if (!heard && bytes[0] === IAC && isVerb(bytes[1])) {
        return link.fail('the server speaks telnet; use rfc2217://, or make its port a raw one');
      }
      heard = true;
      listener.data(bytes);
    },
    drain() {
      if (waiting.length === 0) return;
      link.send(Buffer.concat(waiting.splice(0)));
      listener.drain();
    },
  };
};

const PROTOCOLS: Record<DeviceUrl['scheme'], Start> = {
  tcp: startRaw,
  rfc2217: (link, ...rest) => new ComPort(systemClock, link, ...rest),
};

export function remoteOpener(url: DeviceUrl, baud: number): OpenSerial {
  return (listener, done) => {
    let protocol: Protocol | undefined;
    let isOpen = false;
    const opened = (port: Serial) => {
      isOpen = true;
      done(port);
    };
    const link: TcpLink = new TcpLink(url, {
      connected: () => (protocol = PROTOCOLS[url.scheme](link, baud, listener, opened)),
      drain: () => protocol?.drain?.(),
      data: (bytes) => protocol?.receive(bytes),
      closed(reason) {
        protocol?.stop?.();
        if (isOpen) return listener.closed(reason);
        done(new Failure(`cannot open ${formatDeviceUrl(url)}: ${reason}`, { code: 'device' }));
      },
    });
  };
}
