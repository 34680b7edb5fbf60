/** Parses and prints an option that is a program with its arguments. */
import { resolve } from 'node:path';
import { UsageError } from '../core/errors.js';
import { isInstalled, splitCommand } from '../io/child.js';

export function parseProgram(command: string, folder = '.'): string[] {
  const [name = '', ...words] = splitCommand(command);
  const program = name.includes('/') ? resolve(folder, name) : name;
  if (!isInstalled(program)) {
    throw new UsageError(`cannot find the program ${name}; install it, or give its full path`);
  }
  return [program, ...words];
}

/** Quotes the words of a command so that `parseProgram` parses the result into the same words. */
export const formatProgram = (words: string[]): string =>
  words
    .map((word) => (/^[^\s"']+$/.test(word) ? word : `'${word.replaceAll("'", `'"'"'`)}'`))
    .join(' ');
