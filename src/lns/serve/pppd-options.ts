/** Reads the pppd options that `serve` does not set: options files and `--pppd-option`. */
import type { ServeHost } from './host.js';
import { parseFileLines, type FileLine } from './pppd-file.js';

const OPTION_FILES = ['/etc/ppp/options', '/root/.ppprc'];
/** Limits the nesting of `file` and `call`, in case a file includes itself. */
const MAX_DEPTH = 8;

/** Options with a free-text argument, which must not be mistaken for another option. */
// prettier-ignore
const OPTIONS_WITH_TEXT = new Set([
  '+ua', 'active-filter', 'allow-ip', 'allow-number', 'avpair', 'bundle', 'ca', 'call', 'callback',
  'capath', 'cert', 'chap-secrets', 'connect', 'crl', 'crl-dir', 'disconnect', 'domain', 'endpoint',
  'file', 'ifname', 'init', 'ip-down-script', 'ip-pre-up-script', 'ip-up-script', 'ipparam',
  'ipv6-down-script', 'ipv6-up-script', 'key', 'lcp-rtt-file', 'linkname', 'logfile', 'ms-dns',
  'ms-wins', 'name', 'net-down-script', 'net-init-script', 'net-pre-up-script', 'pap-secrets',
  'pass-filter', 'password', 'pkcs12', 'plugin', 'privgroup', 'pty', 'radius-config-file', 'record',
  'remotename', 'remotenumber', 'set', 'socket', 'unset', 'user', 'welcome',
]);

export interface PppdOption {
  name: string;
  argument: string | undefined;
  /** Where the option is, for messages: a file and its line number, or `--pppd-option`. */
  source: string;
  /**
   * Whether the option comes from `--pppd-option`, directly or through a file that it includes.
   * Such an option follows those that `serve` sets, and so overrides them.
   */
  isFromFlag: boolean;
}

export class PppdOptions {
  /** Every option, in the order in which pppd reads them. */
  readonly all: PppdOption[] = [];

  constructor(
    private readonly host: ServeHost,
    extraOptions: readonly string[],
  ) {
    for (const file of OPTION_FILES) this.addFile(file, false, 0);
    this.add(
      extraOptions.map((text) => ({ text, source: '--pppd-option' })),
      true,
      0,
    );
  }

  find(...names: string[]): PppdOption | undefined {
    return this.all.findLast(({ name }) => names.includes(name));
  }

  findFromFlag(name: string): PppdOption | undefined {
    const option = this.find(name);
    return option?.isFromFlag ? option : undefined;
  }

  /** Returns the last of the options `on`, unless one of the options `off` follows it. */
  findActive(on: string[], off: string[]): PppdOption | undefined {
    const option = this.find(...on, ...off);
    return option && on.includes(option.name) ? option : undefined;
  }

  private addFile(file: string, isFromFlag: boolean, depth: number): void {
    const wordsOf = ({ number, words }: FileLine) =>
      words.map((text) => ({ text, source: `${file} line ${number}` }));
    this.add(parseFileLines(this.host.read(file)).flatMap(wordsOf), isFromFlag, depth);
  }

  private add(words: { text: string; source: string }[], isFromFlag: boolean, depth: number): void {
    for (let word; (word = words.shift());) {
      const { text: name, source } = word;
      const argument = OPTIONS_WITH_TEXT.has(name) ? words.shift()?.text : undefined;
      this.all.push({ name, argument, source, isFromFlag });
      if ((name !== 'file' && name !== 'call') || !argument || depth === MAX_DEPTH) continue;
      this.addFile(
        name === 'call' ? `/etc/ppp/peers/${argument}` : argument,
        isFromFlag,
        depth + 1,
      );
    }
  }
}
