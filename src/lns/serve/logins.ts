/** Checks pppd's secrets and options for mistakes that lock callers out or let anyone in. */
import { Failure } from '../../core/errors.js';
import { quoted } from '../../core/text.js';
import type { Host, Warn } from './host.js';
import { allowsAddress, isOpenToAll, type Login, type Secrets } from './secrets.js';

const describe = ({ place, user }: Login): string =>
  `${place} (${user === '*' ? 'any name' : quoted(user)})`;

function spoilers(secrets: Secrets): string[] {
  return [secrets.spoiler('chap'), secrets.spoiler('pap')].flatMap((line) =>
    line
      ? `pppd will accept no login from ${secrets.files[line.protocol]}, because it decides whether the file is usable from the line for ${quoted(line.user)}, which allows no address; put a caller's line above that one`
      : [],
  );
}

/** Returns how the entry admits a caller without a password, or undefined if it does not. */
function opening(line: Login, secrets: Secrets, bareAccounts: string[]): string | undefined {
  const { protocol, secret, user } = line;
  if (secret === 'password' || !allowsAddress(line)) return undefined;
  if (protocol === 'chap') {
    return secret === 'empty' ? 'has an empty password' : 'has the word @login as its password';
  }
  if (secret === 'empty' && !secrets.checksAccounts) {
    return user === '' ? 'lets in a caller that refuses to log in' : 'takes any password';
  }
  const bare = bareAccounts.filter((account) => secrets.lineFor(account, 'pap') === line);
  if (bare.length === 0) return undefined;
  return `lets in ${bare.map(quoted).join(', ')}, whose account on this machine has no password`;
}

function openings(host: Host, secrets: Secrets): string[] {
  const { lines, options } = secrets;
  const bareAccounts = host.read('/etc/shadow')?.match(/^[^:\n]+(?=::)/gm) ?? [];
  const byLines = lines.flatMap((line) => {
    const how = opening(line, secrets, bareAccounts);
    return how ? `${describe(line)} ${how}` : [];
  });
  const byOptions = [options.find('allow-ip'), options.findGiven('noauth')].flatMap((option) =>
    option ? `${option.name} in ${option.source} lets in a caller that does not log in` : [],
  );
  return [...byLines, ...byOptions];
}

/** Warns about effects of pppd's `login` option that the user may not expect. */
function warnOfAccounts(host: Host, { lines, files, options }: Secrets, warn: Warn): void {
  const callers = lines.filter(allowsAddress);
  const byAccount = callers.filter(
    ({ protocol, secret }) => protocol === 'pap' && secret !== 'password',
  );
  const stock = byAccount.find(({ user, server }) => user === '*' && server !== '*');
  const example = `a line such as 'alice * "" *' in ${files.pap}`;
  if (byAccount.length === 0 && options.findGiven('login')) {
    warn(
      'logins',
      `the option login is given, but no line checks passwords against this machine's accounts; add ${example}`,
    );
  } else if (stock) {
    warn(
      'logins',
      `${stock.place} lets every account of this machine log in with its password; to allow only some, give each of them ${example}`,
    );
  }
  const accounts: string[] = host.read('/etc/passwd')?.match(/^[^:\n]+/gm) ?? [];
  const strangers = callers.filter(({ user }) => user !== '*' && !accounts.includes(user));
  if (strangers.length === 0) return;
  warn(
    'logins',
    `with the option login, pppd refuses a user who has no account, and /etc/passwd has none for ${strangers.map(describe).join(', ')}; to allow users both with and without an account, leave the option out, and in ${files.pap} write @login for each account's password`,
  );
}

/**
 * Warns about doubtful entries and options. One warning lists all entries with the same problem,
 * because repeated warnings with the same code are rate-limited.
 */
export function warnOfLogins(host: Host, secrets: Secrets, warn: Warn): void {
  const open = openings(host, secrets);
  if (open.length > 0) {
    warn(
      'no-password',
      `callers can get in without a password: ${open.join('; ')}; unless that is intended, set a password or remove the cause`,
    );
  }
  for (const problem of spoilers(secrets)) warn('logins', problem);
  const addressless = secrets.lines.filter(({ addresses }) => addresses.length === 0);
  if (addressless.length > 0) {
    warn(
      'logins',
      `pppd allows no address for ${addressless.map(describe).join(', ')}; for a caller, add " *" after the password, and put a password that contains a # in quotes`,
    );
  }
  if (secrets.checksAccounts) warnOfAccounts(host, secrets, warn);
}

/** Throws if the secrets would let anyone log in by mistake, or would let nobody log in. */
export function checkLogins(secrets: Secrets): void {
  const { lines, options, files, checksAccounts } = secrets;
  const hostName = options.find('usehostname');
  if (hostName && !checksAccounts) {
    throw new Failure(
      `pppd's usehostname option could let anyone in through ${files.pap}; take it out of ${hostName.source}`,
    );
  }
  const door = lines.find(isOpenToAll);
  if (door && !checksAccounts) {
    throw new Failure(
      `${door.place} takes any user with any password; for consoles that must be let in with ` +
        "whatever login they have, use --any-login; to check this machine's own passwords, add " +
        '--pppd-option login; or else remove the line',
    );
  }
  if (options.find('plugin', 'allow-ip') || lines.some((line) => secrets.works(line))) return;
  throw new Failure(
    spoilers(secrets)[0] ??
      `nobody could log in; add a line such as "alice * PASSWORD *", with both stars, to ` +
        `${files.chap} and ${files.pap}, or use --any-login or --no-auth`,
  );
}
