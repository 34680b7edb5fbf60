/** Reads pap-secrets and chap-secrets, and selects entries by the same rules as pppd. */
import type { LoginProtocol } from '../../core/events.js';
import { toNumber, toText } from '../ipv4.js';
import type { Host } from './host.js';
import { readLines, readWords, type FileLine } from './pppd-file.js';
import type { PppdOptions } from './pppd-options.js';

/**
 * The value of pppd's `name` option, which replaces the host name. Debian's pap-secrets has an
 * entry for the host name that accepts any user with any password, unless pppd's `login` option is
 * on.
 */
export const SERVER_NAME = 'holdline';

/** One entry of a secrets file. It omits the password, so that no message can leak one. */
export interface Login {
  protocol: LoginProtocol;
  /** The file and line number, for messages. */
  place: string;
  user: string;
  server: string;
  /**
   * The kind of secret. `@login` means the password of the user's system account, but only for PAP.
   */
  secret: 'empty' | '@login' | 'password';
  /** The entry's address list. pppd lets the user have only the addresses that it allows. */
  addresses: string[];
  /** The entry's single addresses. pppd assigns these instead of an address from the pool. */
  fixed: string[];
}

export const allowsAddress = ({ addresses }: Login): boolean =>
  addresses.find((word) => !word.startsWith('!'))?.startsWith('-') === false;

/** Whether the entry accepts any user with any password when pppd's `login` option is off. */
export const isOpenToAll = (line: Login): boolean =>
  line.protocol === 'pap' && line.user === '*' && line.secret === 'empty' && allowsAddress(line);

/** pppd prefers an entry that names the user, and then one that names the server. */
const rank = ({ user, server }: Login): number => (user === '*' ? 0 : 2) + (server === '*' ? 0 : 1);
const best = (lines: Login[]): Login | undefined => lines.toSorted((a, b) => rank(b) - rank(a))[0];

/** Resolves a word that is an IP address or a host name. Calls `hosts` only for a name. */
function resolve(word: string, hosts: () => FileLine[]): string[] {
  const named = () => hosts().flatMap(({ words }) => (words.includes(word) ? words[0] : []));
  const numbers = (/^[a-z]/i.test(word) ? named() : [word]).map((text) => toNumber(text));
  return numbers.filter(Boolean).map(toText);
}

function readLogins(host: Host, protocol: LoginProtocol, file: string): Login[] {
  let hostLines: FileLine[] | undefined;
  const hosts = () => (hostLines ??= readLines(host.read('/etc/hosts')));
  return readLines(host.read(file)).flatMap(({ number, words }) => {
    const [user = '', server = '', field, ...rest] = words;
    const text = field?.startsWith('@/') ? readWords(host.read(field.slice(1)))[0] : field;
    if (text === undefined) return [];
    const secret = text === '' ? 'empty' : text === '@login' ? text : 'password';
    // Options may follow `--`. They can fix an address too, in the form `LOCAL:REMOTE`.
    const addresses = rest.includes('--') ? rest.slice(0, rest.indexOf('--')) : rest;
    const fixed = rest.flatMap((word) => resolve(word.replace(/^.*:|\/32$/g, ''), hosts));
    return { protocol, place: `${file} line ${number}`, user, server, secret, addresses, fixed };
  });
}

/** The entries of both secrets files, as they apply under the given pppd options. */
export class Secrets {
  readonly files: Record<LoginProtocol, string>;
  /** Whether pppd's `login` option is on: a PAP password must also match the system account's. */
  readonly checksAccounts: boolean;
  readonly serverName: string;
  /** The entries that apply to `serverName`. */
  readonly lines: Login[];

  constructor(
    private readonly host: Host,
    readonly options: PppdOptions,
    serverName?: string,
  ) {
    const fileOf = (name: string) => options.find(name)?.argument ?? `/etc/ppp/${name}`;
    this.files = { chap: fileOf('chap-secrets'), pap: fileOf('pap-secrets') };
    this.checksAccounts = options.find('login') !== undefined;
    const all = (['chap', 'pap'] as const).flatMap((by) => readLogins(host, by, this.files[by]));
    this.serverName = serverName ?? this.chooseServerName(all);
    this.lines = all.filter(({ server }) => server === '*' || server === this.serverName);
  }

  get fixedAddresses(): Set<string> {
    return new Set(this.lines.flatMap(({ fixed }) => fixed));
  }

  /** Returns the entry that pppd selects for this user. */
  lineFor(user: string, by: LoginProtocol): Login | undefined {
    return best(this.linesOf(by).filter((line) => line.user === user || line.user === '*'));
  }

  /**
   * pppd decides whether a secrets file is usable from its highest-ranking entry alone. Returns
   * that entry if it allows no address, and so disables other entries that do allow one.
   */
  spoiler(by: LoginProtocol): Login | undefined {
    const line = by === 'pap' && this.checksAccounts ? undefined : best(this.linesOf(by));
    return line && !allowsAddress(line) && this.linesOf(by).some(allowsAddress) ? line : undefined;
  }

  works(line: Login | undefined): line is Login {
    return line !== undefined && allowsAddress(line) && !this.spoiler(line.protocol);
  }

  /** Whether pppd has a password for this user with PAP, but not with CHAP. */
  needsPap(user: string): boolean {
    const [chap, pap] = [this.lineFor(user, 'chap'), this.lineFor(user, 'pap')];
    // A plugin, such as RADIUS, has its own user database.
    if (this.options.find('plugin') || !this.works(pap)) return false;
    if (!this.works(chap)) return true;
    return chap.secret !== 'password' && (this.checksAccounts || pap.secret !== 'empty');
  }

  private linesOf(by: LoginProtocol): Login[] {
    return this.lines.filter(({ protocol }) => protocol === by);
  }

  /**
   * Returns the name for pppd's `name` option. If the user passes `login` and has added no entry,
   * this is the server name in Debian's wildcard entry, which is meant for use with `login`.
   */
  private chooseServerName(all: Login[]): string {
    const { options, host } = this;
    if (options.find('usehostname')) return host.read('/proc/sys/kernel/hostname')?.trim() ?? '';
    const given = options.findGiven('name')?.argument;
    if (given !== undefined) return given;
    // Any added entry, even one that only blocks a user, shows that not all accounts should log in.
    const hasOwn = all.some(
      ({ protocol, server }) => server === SERVER_NAME || (protocol === 'pap' && server === '*'),
    );
    const stock = all.find(isOpenToAll);
    return stock && !hasOwn && options.findGiven('login') ? stock.server : SERVER_NAME;
  }
}
