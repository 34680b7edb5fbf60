import { emit, type Context } from '../../core/context.js';
import type { EventBody, EventSink } from '../../core/events.js';

/**
 * Puts what the LNS has to say into the bridge's event stream, under the name of the call's line.
 * Its other events would only repeat the bridge's.
 */
export class Relay {
  /** By the LNS's session ID, and later by its name for the session. */
  private readonly lines = new Map<number | string | null, string | null>();

  constructor(private readonly bridge: Context) {}

  readonly fromBridge: EventSink = (event) => {
    if (event.event === 'session-up') this.lines.set(event.peerSessionId, event.line);
  };

  readonly fromLns: EventSink = (event) => {
    if (event.event === 'session-up') {
      this.lines.set(event.line, this.lines.get(event.sessionId) ?? null);
      this.lines.delete(event.sessionId);
    } else if (event.event === 'call-record') {
      this.lines.delete(event.line);
    } else if (event.event === 'warning') {
      this.reporter(event.line)({ event: 'warning', code: event.code, message: event.message });
    }
  };

  /** It goes on working after the session has ended, as pppd's last words may come then. */
  reporter(session: string | null): (event: EventBody) => void {
    const line = this.lines.get(session) ?? null;
    return (event) => emit(this.bridge, line, event);
  }
}
