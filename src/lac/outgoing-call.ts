import type { Context } from '../core/context.js';
import type { Connection } from '../modem/data/connection.js';
import type { Line } from '../modem/line.js';
import { LacCall, type LacLineSettings, type LnsSession } from './lac-call.js';

/** A call that the LNS asked for with OCRQ. */
export class OutgoingCall extends LacCall {
  constructor(context: Context, line: Line<LacLineSettings>, lnsSession: LnsSession) {
    super(context, line);
    this.lnsSession = lnsSession;
  }

  override onConnected(connection: Connection): void {
    super.onConnected(connection);
    this.connectSession();
  }
}
