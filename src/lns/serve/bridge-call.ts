import type { CallEnd } from '../../core/events.js';
import type { Terminal } from '../../core/ports.js';
import type { Warn } from './host.js';
import type { Login } from './caller-login.js';

/** The bridge's side of a call, for what the two sides of `serve` cannot exchange over L2TP. */
export interface BridgeCall {
  /** The line's name, and the path or URL of its modem. */
  line: { name: string; device: string };
  /** Defined under `--login-prompt`, unless the caller has started PPP already. */
  terminal: Terminal | undefined;
  warn: Warn;
  loggedIn(login: Login): void;
  loginRefused(): void;
  setAddress(address: string): void;
  setDisconnectCause(cause: CallEnd): void;
  /** Gives the bridge's queue a function that stops and restarts pppd's output. */
  setFlowControl(flowControl: (paused: boolean) => void): void;
}
