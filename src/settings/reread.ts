/** Settings are read at the start and at each reload, but a pipe can be read only once. */
import { UsageError, within } from '../core/errors.js';
import { isStream } from '../io/file-checks.js';
import { readText } from '../io/text-file.js';
import type { Values } from './option.js';
import type { SECRET_OPTIONS } from './shared-options.js';

const MAX_SECRET_BYTES = 4096;
const PIPE = 'a pipe can be read only at the start; use a file, or restart';

/** White space around the secret, such as the final newline, is no part of it. */
function readSecret(file: string): Buffer {
  const secret = readText(file, MAX_SECRET_BYTES).trim();
  if (secret === '') throw new UsageError('it is empty; put the secret on its first line');
  if (secret.includes('\n')) {
    throw new UsageError('it has several lines; leave the secret alone in it');
  }
  return Buffer.from(secret);
}

/** The secrets of one reading of the settings. Each file is read once. */
export class Secrets {
  private readonly known = new Map<string, Buffer>();

  /** At a reload, `first` is the reading made at the start, which has what came from pipes. */
  constructor(private readonly first?: Secrets) {}

  get({ secretFile: file, hideAvps }: Values<typeof SECRET_OPTIONS>): Buffer | undefined {
    if (file === undefined) {
      if (hideAvps) throw new UsageError('hide-avps needs a secret; give --secret-file');
      return undefined;
    }
    return this.from(file, 'secret file');
  }

  /** `kind` is what an error calls the file. */
  from(file: string, kind: string): Buffer {
    const secret = this.known.get(file) ?? within(`${kind} ${file}`, () => this.read(file));
    this.known.set(file, secret);
    return secret;
  }

  private read(file: string): Buffer {
    if (!this.first || !isStream(file)) return readSecret(file);
    const kept = this.first.known.get(file);
    if (kept) return kept;
    throw new UsageError(PIPE);
  }
}

type Rereadable<T> = T & { reread(): Rereadable<T> };

/** What `read` makes of the config `file` and the secrets, and a way to have that done again. */
export function rereadable<T>(
  file: string | undefined,
  read: (secrets: Secrets) => T,
): Rereadable<T> {
  const first = new Secrets();
  const reread = (): Rereadable<T> => {
    if (file !== undefined && isStream(file)) throw new UsageError(`${file}: ${PIPE}`);
    return { ...read(new Secrets(first)), reread };
  };
  return { ...read(first), reread };
}
