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
  /** pppd prefers a line that names the user, and then one that names the server. */
  rank: number;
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
      ? [
          {
            user,
            rank: (user === '*' ? 0 : 2) + (server === '*' ? 0 : 1),
            anyPassword: secret === '',
            firstAddress,
          },
        ]
      : [],
  );

const mayLogIn = ({ firstAddress }: Login) => firstAddress !== undefined && firstAddress !== '-';

function names(logins: Login[]): string {
  const all = [...new Set(logins.map(({ user }) => quoted(user)))];
  return (
    all.slice(0, MAX_NAMES_SHOWN).join(', ') + (all.length > MAX_NAMES_SHOWN ? ' and more' : '')
  );
}

/** pppd asks only its best line, the first with the fewest stars, whether a file is of any use. */
function spoiler(file: string, logins: Login[]): string | undefined {
  const [best] = logins.toSorted((a, b) => b.rank - a.rank);
  if (!best || mayLogIn(best) || !logins.some(mayLogIn)) return undefined;
  return `pppd takes no login from ${file}, as it judges the file by the line for ${quoted(best.user)}, which allows no address; put a caller's line above that one`;
}

function refuseOpenDoor(pap: Login[], options: Set<string>): void {
  if (options.has('login')) return;
  if (options.has('usehostname')) {
    throw new Failure(
      `pppd's usehostname option could let anyone in by ${PAP_SECRETS}; take it out of ${OPTIONS}`,
    );
  }
  if (pap.some((login) => login.user === '*' && login.anyPassword && mayLogIn(login))) {
    throw new Failure(
      `a line of ${PAP_SECRETS} takes any user with any password; remove it, or add ` +
        "--pppd-option login to check this machine's own passwords, or use --no-auth",
    );
  }
}

/** `extraOptions` are the user's own for pppd. */
export function checkLogins(host: Host, extraOptions: readonly string[], warn: Warn): void {
  const options = new Set([...wordsByLine(host.read(OPTIONS)).flat(), ...extraOptions]);
  const [chap, pap] = [loginsIn(host, CHAP_SECRETS), loginsIn(host, PAP_SECRETS)];
  refuseOpenDoor(pap, options);
  // A plug-in, such as the one for RADIUS, has logins of its own.
  if (options.has('plugin')) return;

  const chapProblem = spoiler(CHAP_SECRETS, chap);
  const papProblem = options.has('login') ? undefined : spoiler(PAP_SECRETS, pap);
  const byChap = chapProblem ? [] : chap.filter(mayLogIn).map(({ user }) => user);
  const byPap = papProblem ? [] : pap.filter(mayLogIn);
  if (byChap.length + byPap.length === 0) {
    throw new Failure(
      chapProblem ??
        papProblem ??
        `nobody could log in; add a line such as "alice * PASSWORD *", with both stars, to ` +
          `${CHAP_SECRETS} and ${PAP_SECRETS}, or use --no-auth`,
    );
  }
  for (const problem of [chapProblem, papProblem]) if (problem) warn('logins', problem);

  const addressless = [...chap, ...pap].filter(({ firstAddress }) => firstAddress === undefined);
  if (addressless.length > 0) {
    warn(
      'logins',
      `pppd gives no address to ${names(addressless)}; for a caller, add " *" after the password in its secrets file`,
    );
  }
  const papOnly = byPap.filter(({ user }) => !byChap.includes(user));
  if (byChap.length > 0 && !byChap.includes('*') && papOnly.length > 0) {
    warn(
      'logins',
      `pppd asks for CHAP first, and a caller that agrees cannot log in as ${names(papOnly)}; copy the line from ${PAP_SECRETS} to ${CHAP_SECRETS}`,
    );
  }
}
