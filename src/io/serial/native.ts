/** Loads serialport's native binding, which can fail on some machines. Only local ports need it. */
import { createRequire } from 'node:module';
import type { SerialPort } from 'serialport';
import { Failure, messageOf } from '../../core/errors.js';
import { printable } from '../../core/text.js';
import { nonLinuxSystemName } from '../platform.js';

function load(): typeof SerialPort.binding | Failure {
  if (nonLinuxSystemName) {
    return new Failure(`a local port needs Linux, and this is ${nonLinuxSystemName}`);
  }
  try {
    const require = createRequire(import.meta.url);
    return (require('serialport') as { SerialPort: typeof SerialPort }).SerialPort.binding;
  } catch (error) {
    const cause = printable(messageOf(error).split('\n')[0] ?? '');
    return new Failure(
      `a local port needs serialport's native binding, which does not load on this ${process.arch} machine (${cause}); install holdline on this machine itself, or reach the modem by rfc2217://`,
    );
  }
}

/** Loaded at start-up, because an upgrade may replace the files before a modem is plugged in. */
const binding = load();

export const nativeProblem = binding instanceof Failure ? binding.message : undefined;

export function nativeBinding(): typeof SerialPort.binding {
  if (binding instanceof Failure) throw binding;
  return binding;
}
