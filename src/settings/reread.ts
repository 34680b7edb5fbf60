/**
 * Reads secret files, and reads the settings again for a reload. A pipe can be read only once, so a
 * secret that came from a pipe is kept from startup.
 */
import { UsageError, withErrorLocation } from '../core/errors.js';
import { isStream } from '../io/file-checks.js';
import { readText } from '../io/text-file.js';
import type { Values } from './option.js';
import type { SECRET_OPTIONS } from './shared-options.js';

const MAX_SECRET_BYTES = 4096;
const PIPE_MESSAGE = 'a pipe can be read only at the start; use a file, or restart';

/** Reads a one-line secret, without surrounding white space such as the final newline. */
function readSecret(file: string): Buffer {
  const secret = readText(file, MAX_SECRET_BYTES).trim();
  if (secret === '') throw new UsageError('it is empty; put the secret on its first line');
  if (secret.includes('\n')) {
    throw new UsageError('it has several lines; remove everything but the secret');
  }
  return Buffer.from(secret);
}

/** Reads the secrets for one load of the settings, and caches them so each file is read once. */
export class SecretReader {
  private readonly cache = new Map<string, Buffer>();

  /** On a reload, `startupReader` supplies the secrets that were read from pipes at startup. */
  constructor(private readonly startupReader?: SecretReader) {}

  readTunnelSecret({
    secretFile: file,
    hideAvps,
  }: Values<typeof SECRET_OPTIONS>): Buffer | undefined {
    if (file === undefined) {
      if (hideAvps) throw new UsageError('hide-avps needs a secret; give --secret-file');
      return undefined;
    }
    return this.readCached(file, 'secret file');
  }

  /** Returns the secret in `file`. `kind` describes the file in error messages. */
  readCached(file: string, kind: string): Buffer {
    const secret =
      this.cache.get(file) ?? withErrorLocation(`${kind} ${file}`, () => this.read(file));
    this.cache.set(file, secret);
    return secret;
  }

  private read(file: string): Buffer {
    if (!this.startupReader || !isStream(file)) return readSecret(file);
    const startupSecret = this.startupReader.cache.get(file);
    if (startupSecret) return startupSecret;
    throw new UsageError(PIPE_MESSAGE);
  }
}

type Rereadable<T> = T & { reread(): Rereadable<T> };

/**
 * Calls `read` to load the settings from the config `file` and the secrets. Returns the result with
 * a `reread` method that loads them again.
 */
export function rereadable<T>(
  file: string | undefined,
  read: (secrets: SecretReader) => T,
): Rereadable<T> {
  const startupReader = new SecretReader();
  const reread = (): Rereadable<T> => {
    if (file !== undefined && isStream(file)) throw new UsageError(`${file}: ${PIPE_MESSAGE}`);
    return { ...read(new SecretReader(startupReader)), reread };
  };
  return { ...read(startupReader), reread };
}
