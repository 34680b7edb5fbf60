/** The calls on a port that may wait for its hardware: all but reading and writing. */
import type { Signals } from '../../core/ports.js';
import { nativeBinding } from './native.js';
import type { UnixPort } from './pump.js';

export interface Controls {
  get(): Promise<Signals>;
  set(lines: { dtr: boolean; rts: boolean }): Promise<void>;
  update(settings: { baudRate: number }): Promise<void>;
  setFlowControl(on: boolean): Promise<void>;
  flush(): Promise<void>;
  close(): Promise<void>;
}

export interface PortOptions {
  path: string;
  baudRate: number;
  rtscts?: boolean;
}

export interface PortWatcher {
  /** The port's controls have failed for good. */
  lost(reason: string): void;
  warn(code: string, message: string): void;
}

export type LocalPort = Controls & UnixPort;

export async function openControls(options: PortOptions, lock: boolean): Promise<LocalPort> {
  const port = await nativeBinding().open({ ...options, lock });
  return Object.assign(port as typeof port & UnixPort, {
    // serialport sets this only as it opens. Settings belong to the device, so any open will do.
    async setFlowControl(rtscts: boolean) {
      await (await nativeBinding().open({ ...options, rtscts, lock: false })).close();
    },
  });
}
