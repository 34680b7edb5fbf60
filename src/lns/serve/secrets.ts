/** pppd's secrets files, read as pppd reads them. */
import type { LoginProtocol } from '../../core/events.js';
import { toNumber, toText } from '../ipv4.js';
import type { Host } from './host.js';
import { readLines, readWords, type FileLine } from './pppd-file.js';
import type { PppdOptions } from './pppd-options.js';

/**
 * What pppd calls itself, in place of the host's name. Debian's pap-secrets has a line for the
 * host's name that takes any user with any password, unless pppd's `login` option is on.
 */
export const SERVER_NAME = 'holdline';

/** One line of a file. It holds no secret, so that none can reach a message. */
export interface Login {
  protocol: LoginProtocol;
  /** The file and the line's number. */
  place: string;
  user: string;
  server: string;
  /** `@login` asks for the password of this machine's account, but only by PAP. */
  secret: 'empty' | '@login' | 'own';
  /** pppd lets the user have only these. */
  addresses: string[];
  /** The single ones, which pppd gives the user in place of one from the pool. */
  fixed: string[];
}

export const allowsAddress = ({ addresses }: Login): boolean =>
  addresses.find((word) => !word.startsWith('!'))?.startsWith('-') === false;

/** It takes any user with any password, unless pppd's `login` option is on. */
export const isOpenToAll = (line: Login): boolean =>
  line.protocol === 'pap' && line.user === '*' && line.secret === 'empty' && allowsAddress(line);

/** pppd prefers a line that names the user, and then one that names the server. */
const rank = ({ user, server }: Login): number => (user === '*' ? 0 : 2) + (server === '*' ? 0 : 1);
const best = (lines: Login[]): Login | undefined => lines.toSorted((a, b) => rank(b) - rank(a))[0];

/** The addresses that a word gives or names. `hosts` is asked only for a name. */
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
    const secret = text === '' ? 'empty' : text === '@login' ? text : 'own';
    // Options may follow the addresses, and `LOCAL:REMOTE` is one.
    const addresses = rest.includes('--') ? rest.slice(0, rest.indexOf('--')) : rest;
    const fixed = rest.flatMap((word) => resolve(word.replace(/^.*:|\/32$/g, ''), hosts));
    return { protocol, place: `${file} line ${number}`, user, server, secret, addresses, fixed };
  });
}

export class Secrets {
  readonly files: Record<LoginProtocol, string>;
  /** pppd's `login` option: a PAP password must be that of this machine's account too. */
  readonly checksAccounts: boolean;
  readonly serverName: string;
  /** Those that apply to that server. */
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

  /** The one that pppd takes for this user. */
  lineFor(user: string, by: LoginProtocol): Login | undefined {
    return best(this.linesOf(by).filter((line) => line.user === user || line.user === '*'));
  }

  /** pppd asks only its best line whether a file is of any use. This is that line, if it says no. */
  spoiler(by: LoginProtocol): Login | undefined {
    const line = by === 'pap' && this.checksAccounts ? undefined : best(this.linesOf(by));
    return line && !allowsAddress(line) && this.linesOf(by).some(allowsAddress) ? line : undefined;
  }

  works(line: Login | undefined): line is Login {
    return line !== undefined && allowsAddress(line) && !this.spoiler(line.protocol);
  }

  /** Whether CHAP has no password to check this user against, and PAP has. */
  needsPap(user: string): boolean {
    const [chap, pap] = [this.lineFor(user, 'chap'), this.lineFor(user, 'pap')];
    // A plug-in, such as the one for RADIUS, has logins of its own.
    if (this.options.find('plugin') || !this.works(pap)) return false;
    if (!this.works(chap)) return true;
    return chap.secret !== 'own' && (this.checksAccounts || pap.secret !== 'empty');
  }

  private linesOf(by: LoginProtocol): Login[] {
    return this.lines.filter(({ protocol }) => protocol === by);
  }

  /** With `login`, and no line of the user's for it, Debian's line does what it was made for. */
  private chooseServerName(all: Login[]): string {
    const { options, host } = this;
    if (options.find('usehostname')) return host.read('/proc/sys/kernel/hostname')?.trim() ?? '';
    const given = options.findGiven('name')?.argument;
    if (given !== undefined) return given;
    // Even one that only blocks a user shows that not all are meant.
    const hasOwn = all.some(
      ({ protocol, server }) => server === SERVER_NAME || (protocol === 'pap' && server === '*'),
    );
    const stock = all.find(isOpenToAll);
    return stock && !hasOwn && options.findGiven('login') ? stock.server : SERVER_NAME;
  }
}
