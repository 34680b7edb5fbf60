import type { CallAccounting } from '../../core/call-accounting.js';
import { warn, type Context } from '../../core/context.js';
import type { EventSink } from '../../core/events.js';
import type { CallReporter } from '../../lns/serve/pppd-call.js';

interface BridgeCall {
  line: string | null;
  account: CallAccounting | undefined;
}

/**
 * Forwards the LNS's warnings, assigned address and disconnect cause for a session to the bridge's
 * side of the same call. The LNS's other events are dropped, as they duplicate the bridge's.
 */
export class Relay {
  /** Keyed by the LNS's session ID until its `session-up`, and then by its name for the session. */
  private readonly calls = new Map<number | string | null, BridgeCall | undefined>();

  constructor(
    private readonly bridge: Context,
    private readonly accountOn: (line: string | null) => CallAccounting | undefined,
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

  /**
   * Returns the callbacks that report on a session. They keep working after the session has ended,
   * because pppd's last messages may arrive then.
   */
  reportFor(session: string | null): CallReporter {
    const { line = null, account } = this.calls.get(session) ?? {};
    return {
      warn: (code, message) => warn(this.bridge, line, code, message),
      setAddress: (address) => account?.setAddress(address),
      setDisconnectCause: (cause) => account?.setDisconnectCause(cause),
    };
  }
}
