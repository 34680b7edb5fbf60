import type { Context } from '../core/context.js';
import type { Connection } from '../modem/data/connection.js';
import type { Line } from '../modem/line.js';
import { Bridge, type BridgeSettings, type Route } from './bridge.js';

/** A call that the LNS asked for with OCRQ. */
export class OutgoingCall extends Bridge {
  constructor(context: Context, settings: BridgeSettings, line: Line, route: Route) {
    super(context, settings, line);
    this.route = route;
  }

  override connected(connection: Connection): void {
    super.connected(connection);
    this.connectSession();
  }
}
