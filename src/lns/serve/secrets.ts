/** Reads pap-secrets and chap-secrets, and selects entries by the same rules as pppd. */
import type { LoginProtocol } from '../../core/events.js';
import { parseIpv4, formatIpv4 } from '../ipv4.js';
import type { ServeHost } from './host.js';
import { parseFileLines, parseFileWords, type FileLine } from './pppd-file.js';
import type { PppdOptions } from './pppd-options.js';

/**
 * The default for pppd's `name` option, which replaces the host name. It keeps callers from
 * matching the entry for the host name in Debian's pap-secrets, which accepts any user with any
 * password unless pppd's `login` option is on.
 */
export const SERVER_NAME = 'holdline';

/** One entry of a secrets file. It omits the password, so that no message can leak one. */
export interface SecretsEntry {
  protocol: LoginProtocol;
  /** The file and line number, for messages. */
  location: string;
  user: string;
  server: string;
  /**
   * The kind of secret, and never its text. `@login` means the password of the user's system
   * account. It works only with PAP, because CHAP needs the password itself.
   */
  secret: 'empty' | '@login' | 'password';
  /** Whether the password has a character that pppd would rewrite in a caller's PAP login. */
  hasSpecialCharacter: boolean;
  /** The entry's address list. pppd lets the user have only the addresses that it allows. */
  addresses: string[];
  /** The entry's single addresses. pppd assigns these instead of an address from the pool. */
  fixed: string[];
}

/**
 * Whether the entry allows any address at all. An empty list allows none, and neither does one that
 * starts with `-`. Words that start with `!` only exclude addresses.
 */
export const allowsSomeAddress = ({ addresses }: SecretsEntry): boolean =>
  addresses.find((word) => !word.startsWith('!'))?.startsWith('-') === false;

/** Whether the entry accepts every user with every password when pppd's `login` option is off. */
export const acceptsAnyLogin = (entry: SecretsEntry): boolean =>
  entry.protocol === 'pap' &&
  entry.user === '*' &&
  entry.secret === 'empty' &&
  allowsSomeAddress(entry);

/** Whether the text has a character that `visibleText` changes. */
export const isRewrittenByPppd = (text: string): boolean => /[^\t -~]/.test(text);

/** pppd prefers an entry that names the user, and then one that names the server. */
const rank = ({ user, server }: SecretsEntry): number =>
  (user === '*' ? 0 : 2) + (server === '*' ? 0 : 1);
/** Of entries with the same rank, pppd takes the first in the file. */
const bestEntry = (entries: SecretsEntry[]): SecretsEntry | undefined =>
  entries.toSorted((a, b) => rank(b) - rank(a))[0];

/** Resolves a word that is an IP address or a host name. Calls `hosts` only for a name. */
function resolveAddresses(word: string, hosts: () => FileLine[]): string[] {
  const lookUpName = () => hosts().flatMap(({ words }) => (words.includes(word) ? words[0] : []));
  const numbers = (/^[a-z]/i.test(word) ? lookUpName() : [word]).map((text) => parseIpv4(text));
  return numbers.filter(Boolean).map(formatIpv4);
}

function readEntries(host: ServeHost, protocol: LoginProtocol, file: string): SecretsEntry[] {
  let hostLines: FileLine[] | undefined;
  const hosts = () => (hostLines ??= parseFileLines(host.read('/etc/hosts')));
  return parseFileLines(host.read(file)).flatMap(({ number, words }) => {
    const [user = '', server = '', field, ...rest] = words;
    const text = field?.startsWith('@/') ? parseFileWords(host.read(field.slice(1)))[0] : field;
    // Skip a line without a secret, or whose `@/file` cannot be read. pppd skips it too.
    if (text === undefined) return [];
    const secret = text === '' ? 'empty' : text === '@login' ? text : 'password';
    // Options may follow `--`. They can fix an address too, in the form `LOCAL:REMOTE`.
    const addresses = rest.includes('--') ? rest.slice(0, rest.indexOf('--')) : rest;
    const fixed = rest.flatMap((word) => resolveAddresses(word.replace(/^.*:|\/32$/g, ''), hosts));
    const location = `${file} line ${number}`;
    const hasSpecialCharacter = isRewrittenByPppd(text);
    return { protocol, location, user, server, secret, hasSpecialCharacter, addresses, fixed };
  });
}

/** The entries of both secrets files, as they apply under the given pppd options. */
export class PppdSecrets {
  readonly files: Record<LoginProtocol, string>;
  /** Whether pppd's `login` option is on: a PAP password must also match the system account's. */
  readonly checksAccounts: boolean;
  readonly serverName: string;
  /** The entries that apply to `serverName`. */
  readonly entries: SecretsEntry[];

  constructor(
    private readonly host: ServeHost,
    readonly options: PppdOptions,
    serverName?: string,
  ) {
    const fileOf = (name: string) => options.find(name)?.argument ?? `/etc/ppp/${name}`;
    this.files = { chap: fileOf('chap-secrets'), pap: fileOf('pap-secrets') };
    this.checksAccounts = options.find('login') !== undefined;
    const all = (['chap', 'pap'] as const).flatMap((authProtocol) =>
      readEntries(host, authProtocol, this.files[authProtocol]),
    );
    this.serverName = serverName ?? this.chooseServerName(all);
    this.entries = all.filter(({ server }) => server === '*' || server === this.serverName);
  }

  get fixedAddresses(): Set<string> {
    return new Set(this.entries.flatMap(({ fixed }) => fixed));
  }

  /** Returns the entry that pppd selects for this user. */
  entryFor(user: string, authProtocol: LoginProtocol): SecretsEntry | undefined {
    return bestEntry(
      this.entriesOf(authProtocol).filter((entry) => entry.user === user || entry.user === '*'),
    );
  }

  /**
   * pppd decides whether a whole secrets file is usable from its highest-ranking entry alone, for
   * whichever user. Returns that entry if it allows no address, and so disables other entries that
   * do allow one. With the `login` option, pppd offers PAP without making this check.
   */
  shadowingEntry(authProtocol: LoginProtocol): SecretsEntry | undefined {
    const entry =
      authProtocol === 'pap' && this.checksAccounts
        ? undefined
        : bestEntry(this.entriesOf(authProtocol));
    return entry &&
      !allowsSomeAddress(entry) &&
      this.entriesOf(authProtocol).some(allowsSomeAddress)
      ? entry
      : undefined;
  }

  isUsable(entry: SecretsEntry | undefined): entry is SecretsEntry {
    return entry !== undefined && allowsSomeAddress(entry) && !this.shadowingEntry(entry.protocol);
  }

  /**
   * Whether this user must log in with PAP. That is so if only PAP has a usable entry, or if the
   * CHAP entry has no password while the PAP entry checks one.
   */
  needsPap(user: string): boolean {
    const [chap, pap] = [this.entryFor(user, 'chap'), this.entryFor(user, 'pap')];
    // A plugin, such as RADIUS, has its own user database.
    if (this.options.find('plugin') || !this.isUsable(pap)) return false;
    if (!this.isUsable(chap)) return true;
    return chap.secret !== 'password' && (this.checksAccounts || pap.secret !== 'empty');
  }

  private entriesOf(authProtocol: LoginProtocol): SecretsEntry[] {
    return this.entries.filter(({ protocol }) => protocol === authProtocol);
  }

  /**
   * Returns the name for pppd's `name` option. If the operator passes `login` and has added no
   * entry for callers, this is the server name in Debian's wildcard entry, which is meant for use
   * with `login`. Every account can then log in.
   */
  private chooseServerName(all: SecretsEntry[]): string {
    const { options, host } = this;
    if (options.find('usehostname')) return host.read('/proc/sys/kernel/hostname')?.trim() ?? '';
    const nameFromFlag = options.findFromFlag('name')?.argument;
    if (nameFromFlag !== undefined) return nameFromFlag;
    // An entry for callers is one for SERVER_NAME, or a PAP entry for any server. Even one that
    // only blocks a user shows that not all accounts should log in.
    const hasAddedEntry = all.some(
      ({ protocol, server }) => server === SERVER_NAME || (protocol === 'pap' && server === '*'),
    );
    const wildcardEntry = all.find(acceptsAnyLogin);
    return wildcardEntry && !hasAddedEntry && options.findFromFlag('login')
      ? wildcardEntry.server
      : SERVER_NAME;
  }
}
