import type { CallAccount } from '../../core/call-account.js';
import { warn, type Context } from '../../core/context.js';
import type { EventSink } from '../../core/events.js';
import type { CallReport } from '../../lns/serve/pppd-call.js';

interface Call {
  line: string | null;
  account: CallAccount | undefined;
}

/**
 * Brings what the LNS has to say of a session to the bridge's side of that call. Its other events
 * would only repeat the bridge's.
 */
export class Relay {
  /** By the LNS's session ID, and later by its name for the session. */
  private readonly calls = new Map<number | string | null, Call | undefined>();

  constructor(
    private readonly bridge: Context,
    private readonly accountOn: (line: string | null) => CallAccount | undefined,
  ) {}

  readonly fromBridge: EventSink = (event) => {
    if (event.event !== 'session-up') return;
    this.calls.set(event.peerSessionId, { line: event.line, account: this.accountOn(event.line) });
  };

  readonly fromLns: EventSink = (event) => {
    if (event.event === 'session-up') {
      this.calls.set(event.line, this.calls.get(event.sessionId));
      this.calls.delete(event.sessionId);
    } else if (event.event === 'call-record') {
      this.calls.delete(event.line);
    } else if (event.event === 'warning') {
      this.reportFor(event.line).warn(event.code, event.message);
    }
  };

  /** It goes on working after the session has ended, as pppd's last words may come then. */
  reportFor(session: string | null): CallReport {
    const { line = null, account } = this.calls.get(session) ?? {};
    return {
      warn: (code, message) => warn(this.bridge, line, code, message),
      setAddress: (address) => account?.setAddress(address),
      foresee: (cause) => account?.foresee(cause),
    };
  }
}
