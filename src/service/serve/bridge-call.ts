import { warn, type Context } from '../../core/context.js';
import type { LacLine } from '../../lac/lac.js';
import type { BridgeCall } from '../../lns/serve/bridge-call.js';

/**
 * Returns the current call of a bridge's line, as its pppd sees it. The result stays bound to that
 * call, because pppd's last messages may arrive after the line has the next one. `line` is undefined
 * if the call ended before its pppd started.
 */
export function bridgeCall(context: Context, line: LacLine | undefined): BridgeCall {
  const { name = '', device = '' } = line?.settings ?? {};
  const accounting = line?.call?.accounting;
  const connection = line?.call?.connection;
  return {
    line: { name, device },
    terminal: connection?.preamble?.terminal,
    warn: (code, message) => warn(context, name || null, code, message),
    loggedIn: ({ user, protocol }) => accounting?.loggedIn(user || undefined, protocol),
    loginRefused: () => accounting?.loginRefused(),
    setAddress: (address) => accounting?.setAddress(address),
    setDisconnectCause: (cause) => accounting?.setDisconnectCause(cause),
    setFlowControl: (flowControl) => connection?.setFlowControl(flowControl),
  };
}
