/**
 * Opens a serial port on a terminal server. A lost connection is reported in the same way as an
 * unplugged modem.
 */
import { Failure } from '../../core/errors.js';
import type { OpenSerial, Serial, StreamListener } from '../../core/ports.js';
import { ComPort } from './com-port.js';
import { formatDeviceUrl, type DeviceUrl } from '../device-url.js';
import { systemClock } from '../system.js';
import { RawPort } from './raw-port.js';
import { TcpLink } from './tcp-link.js';

/** The protocol on the TCP connection: raw bytes or RFC 2217. */
interface Protocol {
  receive(bytes: Buffer): void;
  drain?(): void;
  stop?(): void;
}

type ProtocolFactory = (
  link: TcpLink,
  baud: number,
  listener: StreamListener,
  onOpen: (port: Serial) => void,
) => Protocol;

const PROTOCOLS: Record<DeviceUrl['scheme'], ProtocolFactory> = {
  tcp: (link, _baud, ...rest) => new RawPort(link, ...rest),
  rfc2217: (link, ...rest) => new ComPort(systemClock, link, ...rest),
};

export function remoteOpener(url: DeviceUrl, baud: number): OpenSerial {
  return (listener, done) => {
    let protocol: Protocol | undefined;
    let isOpen = false;
    const onOpen = (port: Serial) => {
      isOpen = true;
      done(port);
    };
    const link: TcpLink = new TcpLink(url, {
      connected: () => (protocol = PROTOCOLS[url.scheme](link, baud, listener, onOpen)),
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
