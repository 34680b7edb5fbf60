/** Keeps the first bytes that a server sends, and uses them to explain why it cannot be used. */
import { quoted } from '../../core/text.js';
import { COM_PORT } from './com-port-output.js';
import { IAC, isVerb, TelnetParser, Verb } from './telnet.js';

const MAX_GREETING_BYTES = 1024;

export const PLAIN_TELNET_MESSAGE =
  'the server speaks plain telnet, which would corrupt PPP; turn on RFC 2217 there (in ser2net, "telnet(rfc2217)") and use rfc2217://';

const OTHER_SERVICES: [RegExp, string][] = [
  [/^SSH-\d/, 'the server speaks SSH; give the port number of the modem itself'],
  [/^HTTP\/\d/, 'that is a web server; give the port number of the modem itself'],
  [
    /(?:login|user ?name|password): ?$/i,
    'the server asks for a login, which holdline cannot give; turn that off for this port',
  ],
];

export class Greeting {
  private bytes = Buffer.alloc(0);

  append(bytes: Buffer): void {
    const room = MAX_GREETING_BYTES - this.bytes.length;
    if (room > 0) this.bytes = Buffer.concat([this.bytes, bytes.subarray(0, room)]);
  }

  get isEmpty(): boolean {
    return this.bytes.length === 0;
  }

  get isTelnet(): boolean {
    return this.bytes[0] === IAC && isVerb(this.bytes[1]);
  }

  /** Whether the greeting starts with `sent`. A modem on a raw TCP port echoes what it receives. */
  isEchoOf(sent: Buffer): boolean {
    return this.bytes.subarray(0, sent.length).equals(sent);
  }

  get hasComPort(): boolean {
    return this.parse().hasComPort;
  }

  /** The error message if the greeting is from SSH, HTTP or a login prompt instead of a modem. */
  get otherServiceMessage(): string | undefined {
    const { text } = this.parse();
    return OTHER_SERVICES.find(([pattern]) => pattern.test(text))?.[1];
  }

  /**
   * The error message for a server that closed the connection immediately. It quotes the server's
   * last line only if that is printable ASCII.
   */
  get earlyCloseMessage(): string {
    const lines = this.parse()
      .text.trim()
      .split(/[\r\n]+/);
    const last = lines.at(-1) ?? '';
    const saying = /^[ -~]+$/.test(last) ? `, saying ${quoted(last)}` : '';
    const hint = /in use|busy/i.test(last)
      ? 'stop the other program that has its port'
      : /open|not found/i.test(last)
        ? "check the device that it is set up with, and that device's owner"
        : 'see whether its port is already in use or is missing, and whether it admits this machine without TLS';
    return (
      this.otherServiceMessage ??
      `the terminal server closed the connection at once${saying}; ${hint}`
    );
  }

  private parse() {
    const found = { text: '', hasComPort: false };
    new TelnetParser({
      data: (bytes) => (found.text += bytes.toString('latin1')),
      negotiation(verb, option) {
        if (option === COM_PORT) found.hasComPort = verb === Verb.do || verb === Verb.will;
      },
      subnegotiation: () => undefined,
    }).push(this.bytes);
    return found;
  }
}
