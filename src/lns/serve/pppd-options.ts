/** The options that pppd will have besides those that `serve` sets. */
import type { Host } from './host.js';
import { readWords } from './pppd-file.js';

const OPTION_FILES = ['/etc/ppp/options', '/root/.ppprc'];
/** Against a file that names itself. */
const MAX_DEPTH = 8;

/** Those whose argument is free text, which must not be taken for an option. */
// prettier-ignore
const WITH_TEXT = new Set([
  '+ua', 'allow-ip', 'call', 'chap-secrets', 'connect', 'disconnect', 'domain', 'file', 'ifname',
  'init', 'ipparam', 'linkname', 'logfile', 'name', 'pap-secrets', 'password', 'plugin',
  'privgroup', 'pty', 'record', 'remotename', 'set', 'unset', 'user', 'welcome',
]);

export interface PppdOption {
  name: string;
  argument: string | undefined;
  /** A file, or the flag. */
  source: string;
  /** It comes after the options of `serve`, and so wins over them. */
  given: boolean;
}

export class PppdOptions {
  private readonly all: PppdOption[] = [];

  constructor(
    private readonly host: Host,
    extraOptions: readonly string[],
  ) {
    for (const file of OPTION_FILES) this.add(readWords(host.read(file)), file, false);
    this.add([...extraOptions], '--pppd-option', true);
  }

  find(...names: string[]): PppdOption | undefined {
    return this.all.findLast(({ name }) => names.includes(name));
  }

  findGiven(name: string): PppdOption | undefined {
    const option = this.find(name);
    return option?.given ? option : undefined;
  }

  private add(words: string[], source: string, given: boolean, depth = 0): void {
    for (let name; (name = words.shift()) !== undefined;) {
      const argument = WITH_TEXT.has(name) ? words.shift() : undefined;
      this.all.push({ name, argument, source, given });
      if ((name !== 'file' && name !== 'call') || !argument || depth === MAX_DEPTH) continue;
      const file = name === 'call' ? `/etc/ppp/peers/${argument}` : argument;
      this.add(readWords(this.host.read(file)), file, given, depth + 1);
    }
  }
}
