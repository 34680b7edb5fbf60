import { warn, type Context } from '../core/context.js';
import { agreesToCcp } from '../ppp/ordering-detector.js';
import type { LnsPeerSettings } from './lns-peer-settings.js';

/**
 * Warns the first time that one LNS agrees to CCP. L2TP has no flow control, so the bridge has to
 * drop compressed frames, and each drop makes both ends reset their compression.
 */
export class CcpWarning {
  private hasWarned = false;

  constructor(private readonly context: Context) {}

  onFrameFromLns(frame: Buffer, { name, isBuiltIn }: LnsPeerSettings): void {
    if (this.hasWarned || isBuiltIn || !agreesToCcp(frame)) return;
    this.hasWarned = true;
    const message =
      `${name} agreed to CCP with a caller, so downloads can be a third slower and keystrokes wait ` +
      'behind them; unless you need MPPE, turn PPP compression off at the LNS (for pppd, add "noccp")';
    warn(this.context, null, 'ccp', message);
  }
}
