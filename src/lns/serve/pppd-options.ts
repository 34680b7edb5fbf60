/** Reads the pppd options that `serve` does not set: options files and `--pppd-option`. */
import type { ServeHost } from './host.js';
import { parseFileWords } from './pppd-file.js';

const OPTION_FILES = ['/etc/ppp/options', '/root/.ppprc'];
/** Limits the nesting of `file` and `call`, in case a file includes itself. */
const MAX_DEPTH = 8;

/** Options with a free-text argument, which must not be mistaken for another option. */
// prettier-ignore
const OPTIONS_WITH_TEXT = new Set([
  '+ua', 'allow-ip', 'call', 'chap-secrets', 'connect', 'disconnect', 'domain', 'file', 'ifname',
  'init', 'ipparam', 'linkname', 'logfile', 'name', 'pap-secrets', 'password', 'plugin',
  'privgroup', 'pty', 'record', 'remotename', 'set', 'unset', 'user', 'welcome',
]);

export interface PppdOption {
  name: string;
  argument: string | undefined;
  /** The path of the file that has the option, or `--pppd-option`. */
  source: string;
  /**
   * Whether the option comes from `--pppd-option`, directly or through a file that it includes.
   * Such an option follows those that `serve` sets, and so overrides them.
   */
  isFromFlag: boolean;
}

export class PppdOptions {
  private readonly all: PppdOption[] = [];

  constructor(
    private readonly host: ServeHost,
    extraOptions: readonly string[],
  ) {
    for (const file of OPTION_FILES) this.add(parseFileWords(host.read(file)), file, false);
    this.add([...extraOptions], '--pppd-option', true);
  }

  find(...names: string[]): PppdOption | undefined {
    return this.all.findLast(({ name }) => names.includes(name));
  }

  findFromFlag(name: string): PppdOption | undefined {
    const option = this.find(name);
    return option?.isFromFlag ? option : undefined;
  }

  private add(words: string[], source: string, isFromFlag: boolean, depth = 0): void {
    for (let name; (name = words.shift()) !== undefined;) {
      const argument = OPTIONS_WITH_TEXT.has(name) ? words.shift() : undefined;
      this.all.push({ name, argument, source, isFromFlag });
      if ((name !== 'file' && name !== 'call') || !argument || depth === MAX_DEPTH) continue;
      const file = name === 'call' ? `/etc/ppp/peers/${argument}` : argument;
      this.add(parseFileWords(this.host.read(file)), file, isFromFlag, depth + 1);
    }
  }
}
