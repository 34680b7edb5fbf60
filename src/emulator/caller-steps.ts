/** The steps that the built-in caller performs: `ping`, `login` and `send`. */
import { MIN_PACKET_BYTES } from '../ppp/ppp-client.js';
import type { BuiltInCaller } from './caller.js';
import type { EmulatedModem } from './modem.js';
import { StepFailed, type StepScript } from './step-wait.js';

const PPP_TIMEOUT_MS = 15_000;
/** How much data `send` keeps on the line. It is enough to fill a line with a second of delay. */
const WINDOW_BYTES = 8192;
/** Long enough to send that much at 300 bit/s. */
const PACKET_TIMEOUT_MS = 600_000;
const PING_PAYLOAD = Buffer.from(Array.from({ length: 56 }, (_, index) => index));

export class CallerSteps {
  constructor(
    private readonly caller: BuiltInCaller,
    private readonly modem: EmulatedModem,
  ) {}

  *ping(): StepScript {
    const { caller } = this;
    yield* this.waitUntil(() => caller.ppp.lcp.opened, 'LCP did not open');
    const before = caller.echoReplyCount;
    caller.ppp.lcp.echo(PING_PAYLOAD);
    yield* this.waitUntil(() => caller.echoReplyCount > before, 'no Echo-Reply came');
  }

  *login(): StepScript {
    yield* this.waitForNetworkPhase();
    if (this.caller.ppp.hasLoggedIn) return;
    throw new StepFailed(
      'the server did not ask for a login; for holdline lns, add --ask-login pap or chap',
    );
  }

  /** Sends `bytes` in packets as large as the server takes, and ends when the host has them all. */
  *send(bytes: number): StepScript {
    const { caller, modem } = this;
    const { ppp } = caller;
    yield* this.waitForNetworkPhase();
    ppp.startIpcp();
    yield* this.waitUntil(() => ppp.phase !== 'ipcp', 'the server gave no IP address');
    const maxBytes = Math.max(ppp.lcp.peerMru, 2 * MIN_PACKET_BYTES);
    for (let left = bytes; left > 0;) {
      if (!ppp.lcp.opened) throw new StepFailed('the server has closed PPP');
      // Leave enough for the headers of the last packet.
      const length = left <= maxBytes ? left : Math.min(maxBytes, left - MIN_PACKET_BYTES);
      ppp.sendData(length);
      left -= length;
      const hasRoom = () => modem.serial.bytesFromCaller <= (left > 0 ? WINDOW_BYTES : 0);
      yield* this.waitUntil(hasRoom, 'the line has stopped', PACKET_TIMEOUT_MS);
    }
  }

  private *waitForNetworkPhase(): StepScript {
    const { ppp } = this.caller;
    yield* this.waitUntil(() => ppp.phase !== 'establish', 'LCP did not open');
    yield* this.waitUntil(() => ppp.phase !== 'authenticate', 'the login got no answer');
    if (ppp.phase === 'no-credentials') {
      throw new StepFailed('the server asks for a login; give --user and --password-file');
    }
    if (ppp.phase === 'login-refused') {
      throw new StepFailed('the server refused the login; check --user and the password');
    }
  }

  /** Fails as soon as the call ends, unless the login was refused, which is the better message. */
  private *waitUntil(
    isDone: () => boolean,
    timeoutMessage: string,
    ms = PPP_TIMEOUT_MS,
  ): StepScript {
    const hasEnded = () => !this.modem.inCall && this.caller.ppp.phase !== 'login-refused';
    yield { ms, until: () => isDone() || hasEnded(), timeoutMessage };
    if (hasEnded()) throw new StepFailed(`the call has ended, and ${timeoutMessage}`);
  }
}
