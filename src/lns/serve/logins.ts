/** Looks in pppd's secrets files for what would keep every caller out, or let anyone in. */
import { Failure } from '../../core/errors.js';
import { quoted } from '../../core/text.js';
import type { Host, Warn } from './host.js';

/**
 * What pppd calls itself, in place of the host's name. Debian's pap-secrets has a line for the
 * host's name that takes any user with any password, unless pppd's `login` option is on.
 */
export const SERVER_NAME = 'holdline';

const CHAP_SECRETS = '/etc/ppp/chap-secrets';
const PAP_SECRETS = '/etc/ppp/pap-secrets';
const OPTIONS = '/etc/ppp/options';
const MAX_NAMES_SHOWN = 5;

/** It holds no secret, so that none can reach a message. */
interface Login {
  user: string;
  anyPassword: boolean;
  /** pppd lets a user have only the addresses that follow the secret. */
  firstAddress: string | undefined;
}

const TOKEN = /#.*|\n|(?:\\[^]|"(?:\\[^]|[^"\\])*"|'(?:\\[^]|[^'\\])*'|[^\s"'\\])+/g;

/** The words of each line of a pppd file, which has comments, quotes and backslashes. */
function wordsByLine(text = ''): string[][] {
  const lines: string[][] = [[]];
  for (const [token] of text.matchAll(TOKEN)) {
    if (token === '\n') lines.push([]);
    else if (!token.startsWith('#') && token !== '\\\n') {
      lines.at(-1)?.push(token.replace(/\\\n|\\(.)|["']/g, '$1'));
    }
  }
  return lines;
}

const loginsIn = (host: Host, file: string): Login[] =>
  wordsByLine(host.read(file)).flatMap(([user = '', server, secret, firstAddress]) =>
    secret !== undefined && (server === '*' || server === SERVER_NAME)
      ? [{ user, anyPassword: secret === '', firstAddress }]
      : [],
  );

const mayLogIn = ({ firstAddress }: Login) => firstAddress !== undefined && firstAddress !== '-';

function names(logins: Login[]): string {
  const all = [...new Set(logins.map(({ user }) => quoted(user)))];
  return (
    all.slice(0, MAX_NAMES_SHOWN).join(', ') + (all.length > MAX_NAMES_SHOWN ? ' and more' : '')
  );
}

/** `extraOptions` are the user's own for pppd. */
export function checkLogins(host: Host, extraOptions: readonly string[], warn: Warn): void {
  const options = new Set([...wordsByLine(host.read(OPTIONS)).flat(), ...extraOptions]);
  const [chap, pap] = [loginsIn(host, CHAP_SECRETS), loginsIn(host, PAP_SECRETS)];
  if (options.has('usehostname') && !options.has('login')) {
    throw new Failure(
      `pppd's usehostname option could let anyone in by ${PAP_SECRETS}; take it out of ${OPTIONS}`,
    );
  }
  const open = pap.some((login) => login.user === '*' && login.anyPassword && mayLogIn(login));
  if (open && !options.has('login')) {
    throw new Failure(
      `a line of ${PAP_SECRETS} takes any user with any password; remove it, or add ` +
        "--pppd-option login to check this machine's own passwords, or use --no-auth",
    );
  }
  // A plug-in, such as the one for RADIUS, has logins of its own.
  if (options.has('plugin')) return;
  if (![...chap, ...pap].some(mayLogIn)) {
    throw new Failure(
      `nobody could log in; add a line such as "alice * PASSWORD *", with both stars, to ` +
        `${CHAP_SECRETS} and ${PAP_SECRETS}, or use --no-auth`,
    );
  }

  const addressless = [...chap, ...pap].filter(({ firstAddress }) => firstAddress === undefined);
  if (addressless.length > 0) {
    warn(
      'logins',
      `pppd gives no address to ${names(addressless)}; for a caller, add " *" after the password in its secrets file`,
    );
  }
  const byChap = chap.filter(mayLogIn).map(({ user }) => user);
  const papOnly = pap.filter((login) => mayLogIn(login) && !byChap.includes(login.user));
  if (byChap.length > 0 && !byChap.includes('*') && papOnly.length > 0) {
    warn(
      'logins',
      `pppd asks for CHAP first, and a caller that agrees cannot log in as ${names(papOnly)}; copy the line from ${PAP_SECRETS} to ${CHAP_SECRETS}`,
    );
  }
}
