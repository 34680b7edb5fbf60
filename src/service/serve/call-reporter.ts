import { warn, type Context } from '../../core/context.js';
import type { LacLine } from '../../lac/lac.js';
import type { CallReporter } from '../../lns/serve/pppd-call.js';

/**
 * Returns the callbacks through which a pppd reports on the current call of a bridge's line. They
 * stay bound to that call, because pppd's last messages may arrive after the line has the next one.
 * `line` is undefined if the call ended before its pppd started.
 */
export function callReporter(context: Context, line: LacLine | undefined): CallReporter {
  const name = line?.settings.name ?? null;
  const accounting = line?.call?.accounting;
  const connection = line?.call?.connection;
  return {
    warn: (code, message) => warn(context, name, code, message),
    setAddress: (address) => accounting?.setAddress(address),
    setDisconnectCause: (cause) => accounting?.setDisconnectCause(cause),
    setFlowControl: (flowControl) => connection?.setFlowControl(flowControl),
  };
}
