/**
 * Reads the status page's token. The page identifies callers, so it requires a token unless it
 * listens on loopback.
 */
import { isIP } from 'node:net';
import { UsageError } from '../core/errors.js';
import type { Address } from '../core/network.js';
import { isLoopback } from '../io/address.js';
import type { Values } from './option.js';
import type { SecretReader } from './reread.js';
import type { MANAGEMENT_OPTIONS } from './shared-options.js';

const MIN_TOKEN_CHARS = 16;
const MAKE_TOKEN_HINT = 'make one with "head -c 18 /dev/urandom | base64 > FILE"';

export const needsToken = ({ host }: Address): boolean =>
  isIP(host) ? !isLoopback(host) : host !== 'localhost';

export function readWebToken(
  { web, webTokenFile: file }: Values<typeof MANAGEMENT_OPTIONS>,
  secrets: SecretReader,
): string | undefined {
  if (!web) return undefined;
  if (file === undefined) {
    if (!needsToken(web)) return undefined;
    throw new UsageError(
      `anyone could see who calls on ${web.host}; give --web a port alone, or add --web-token-file FILE, and ${MAKE_TOKEN_HINT}`,
    );
  }
  const token = secrets.readCached(file, 'token file').toString();
  if (token.length >= MIN_TOKEN_CHARS) return token;
  throw new UsageError(
    `token file ${file}: fewer than ${MIN_TOKEN_CHARS} characters could be guessed; ${MAKE_TOKEN_HINT}`,
  );
}
