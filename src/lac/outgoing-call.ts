import type { Context } from '../core/context.js';
import type { Connection } from '../modem/data/connection.js';
import type { Line } from '../modem/line.js';
import { CarriedCall, type CarrySettings, type Route } from './carried-call.js';

/** A call that the LNS asked for with OCRQ. */
export class OutgoingCall extends CarriedCall {
  constructor(context: Context, settings: CarrySettings, line: Line, route: Route) {
    super(context, settings, line);
    this.route = route;
  }

  override connected(connection: Connection): void {
    super.connected(connection);
    this.connectSession();
  }
}
