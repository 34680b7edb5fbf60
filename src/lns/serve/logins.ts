/** Checks pppd's secrets and options for mistakes that lock callers out or let anyone in. */
import { Failure } from '../../core/errors.js';
import { quoted } from '../../core/text.js';
import type { ServeHost, Warn } from './host.js';
import {
  allowsSomeAddress,
  acceptsAnyLogin,
  isRewrittenByPppd,
  type SecretsEntry,
  type PppdSecrets,
} from './secrets.js';

const describeEntry = ({ location, user }: SecretsEntry): string =>
  `${location} (${user === '*' ? 'any name' : quoted(user)})`;

function shadowingMessages(secrets: PppdSecrets): string[] {
  return [secrets.shadowingEntry('chap'), secrets.shadowingEntry('pap')].flatMap((entry) =>
    entry
      ? `pppd will accept no login from ${secrets.files[entry.protocol]}, because it decides whether the file is usable from the line for ${quoted(entry.user)}, which allows no address; put a caller's line above that one`
      : [],
  );
}

/** Returns how the entry admits a caller without a password, or undefined if it does not. */
function passwordlessReason(
  entry: SecretsEntry,
  secrets: PppdSecrets,
  passwordlessAccounts: string[],
): string | undefined {
  const { protocol, secret, user } = entry;
  if (secret === 'password' || !allowsSomeAddress(entry)) return undefined;
  if (protocol === 'chap') {
    return secret === 'empty' ? 'has an empty password' : 'has the word @login as its password';
  }
  if (secret === 'empty' && !secrets.checksAccounts) {
    return user === '' ? 'lets in a caller that refuses to log in' : 'takes any password';
  }
  const matchingAccounts = passwordlessAccounts.filter(
    (account) => secrets.entryFor(account, 'pap') === entry,
  );
  if (matchingAccounts.length === 0) return undefined;
  return `lets in ${matchingAccounts.map(quoted).join(', ')}, whose account on this machine has no password`;
}

function passwordlessReasons(host: ServeHost, secrets: PppdSecrets): string[] {
  const { entries, options } = secrets;
  const passwordlessAccounts = host.read('/etc/shadow')?.match(/^[^:\n]+(?=::)/gm) ?? [];
  const fromEntries = entries.flatMap((entry) => {
    const reason = passwordlessReason(entry, secrets, passwordlessAccounts);
    return reason ? `${describeEntry(entry)} ${reason}` : [];
  });
  const fromOptions = [options.find('allow-ip'), options.findFromFlag('noauth')].flatMap(
    (option) =>
      option ? `${option.name} in ${option.source} lets in a caller that does not log in` : [],
  );
  return [...fromEntries, ...fromOptions];
}

/** Warns about effects of pppd's `login` option that the user may not expect. */
function warnAboutAccounts(
  host: ServeHost,
  { entries, files, options }: PppdSecrets,
  warn: Warn,
): void {
  const callerEntries = entries.filter(allowsSomeAddress);
  const accountEntries = callerEntries.filter(
    ({ protocol, secret }) => protocol === 'pap' && secret !== 'password',
  );
  const debianEntry = accountEntries.find(({ user, server }) => user === '*' && server !== '*');
  const example = `a line such as 'alice * "" *' in ${files.pap}`;
  if (accountEntries.length === 0 && options.findFromFlag('login')) {
    warn(
      'logins',
      `the option login is given, but no line checks passwords against this machine's accounts; add ${example}`,
    );
  } else if (debianEntry) {
    warn(
      'logins',
      `${debianEntry.location} lets every account of this machine log in with its password; to allow only some, give each of them ${example}`,
    );
  }
  const accounts: string[] = host.read('/etc/passwd')?.match(/^[^:\n]+/gm) ?? [];
  const entriesWithoutAccount = callerEntries.filter(
    ({ user }) => user !== '*' && !accounts.includes(user),
  );
  if (entriesWithoutAccount.length === 0) return;
  warn(
    'logins',
    `with the option login, pppd refuses a user who has no account, and /etc/passwd has none for ${entriesWithoutAccount.map(describeEntry).join(', ')}; to allow users both with and without an account, leave the option out, and in ${files.pap} write @login for each account's password`,
  );
}

/** pppd rewrites such characters in what a caller sends, but not in its files, so they never match. */
function warnAboutSpecialCharacters({ entries }: PppdSecrets, warn: Warn): void {
  const problems = entries.filter(allowsSomeAddress).flatMap((entry) => {
    if (isRewrittenByPppd(entry.user)) return `the name in ${describeEntry(entry)}`;
    const isAffected = entry.protocol === 'pap' && entry.hasSpecialCharacter;
    return isAffected ? `the password in ${describeEntry(entry)}` : [];
  });
  if (problems.length === 0) return;
  warn(
    'logins',
    `pppd will never accept ${problems.join(', or ')}, because it rewrites each character outside printable ASCII that a caller sends; use only ASCII, or write the text in the file as "cat -v" prints it`,
  );
}

/** Warns if `--login-prompt` would refuse everyone. */
export function warnAboutPrompt(secrets: PppdSecrets, warn: Warn): void {
  const { entries, options, files } = secrets;
  const hasUser = entries.some((entry) => entry.protocol === 'pap' && secrets.isUsable(entry));
  if (hasUser || options.find('plugin')) return;
  warn(
    'logins',
    `nobody could log in at the prompt, because it checks the users of PAP; add a line such as "alice * PASSWORD *" to ${files.pap}`,
  );
}

/**
 * Warns about doubtful entries and options. One warning lists all entries with the same problem,
 * because repeated warnings with the same code are rate-limited.
 */
export function warnAboutLogins(host: ServeHost, secrets: PppdSecrets, warn: Warn): void {
  const reasons = passwordlessReasons(host, secrets);
  if (reasons.length > 0) {
    warn(
      'no-password',
      `callers can get in without a password: ${reasons.join('; ')}; unless that is intended, set a password or remove the cause`,
    );
  }
  for (const problem of shadowingMessages(secrets)) warn('logins', problem);
  const entriesWithoutAddress = secrets.entries.filter(({ addresses }) => addresses.length === 0);
  if (entriesWithoutAddress.length > 0) {
    warn(
      'logins',
      `pppd allows no address for ${entriesWithoutAddress.map(describeEntry).join(', ')}; for a caller, add " *" after the password, and put a password that contains a # in quotes`,
    );
  }
  warnAboutSpecialCharacters(secrets, warn);
  if (secrets.checksAccounts) warnAboutAccounts(host, secrets, warn);
}

/** Throws if the secrets would let anyone log in by mistake, or would let nobody log in. */
export function checkLogins(secrets: PppdSecrets): void {
  const { entries, options, files, checksAccounts } = secrets;
  const hostName = options.find('usehostname');
  if (hostName && !checksAccounts) {
    throw new Failure(
      `pppd's usehostname option could let anyone in through ${files.pap}; take it out of ${hostName.source}`,
    );
  }
  const wildcardEntry = entries.find(acceptsAnyLogin);
  if (wildcardEntry && !checksAccounts) {
    throw new Failure(
      `${wildcardEntry.location} takes any user with any password; for consoles that must be let in with ` +
        "whatever login they have, use --any-login; to check this machine's own passwords, add " +
        '--pppd-option login; or else remove the line',
    );
  }
  if (options.find('plugin', 'allow-ip') || entries.some((entry) => secrets.isUsable(entry))) {
    return;
  }
  throw new Failure(
    shadowingMessages(secrets)[0] ??
      `nobody could log in; add a line such as "alice * PASSWORD *", with both stars, to ` +
        `${files.chap} and ${files.pap}, or use --any-login or --no-auth`,
  );
}
