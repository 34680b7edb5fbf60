import type { Context } from '../core/context.js';
import type { Connection } from '../modem/data/connection.js';
import type { Line } from '../modem/line.js';
import { CarriedCall, type LacLineSettings, type Link } from './carried-call.js';

/** A call that the LNS asked for with OCRQ. */
export class OutgoingCall extends CarriedCall {
  constructor(context: Context, line: Line<LacLineSettings>, link: Link) {
    super(context, line);
    this.link = link;
  }

  override onConnected(connection: Connection): void {
    super.onConnected(connection);
    this.connectSession();
  }
}
