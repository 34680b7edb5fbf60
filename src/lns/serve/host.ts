/** What `serve` needs to know of the machine that it runs on. */
export interface Host {
  isRoot: boolean;
  /** The IPv4 addresses of its interfaces. */
  addresses: readonly string[];
  /** Undefined for a file that cannot be read. */
  read(path: string): string | undefined;
  find(program: string): string | undefined;
  /** Opens /dev/ppp and closes it. Returns the errno name if that fails. */
  tryPppDevice(): string | undefined;
  /** Runs a program to its end. Returns what it printed if it failed. */
  tryProgram(words: readonly string[]): string | undefined;
  /** Runs a program to its end. Returns its output unless it failed. */
  outputOf(words: readonly string[]): string | undefined;
  /** Returns why, if that failed. */
  write(path: string, text: string): string | undefined;
}

/** Something that does not stop `serve`, but that its user should hear of. */
export type Warn = (code: string, message: string) => void;
