/** The options of `emulate`. docs/reference.md lists them. */
import { parseChoice } from '../core/values.js';
import { PERSONALITY_NAMES } from '../emulator/personalities.js';
import { QUIRK_NAMES } from '../emulator/quirks.js';
import { parseProgram } from './lns-options.js';
import { choice, duration, integer, list, optional, path } from './option.js';

export const EMULATOR_OPTIONS = {
  link: path('PATH', 'where to make the pseudo-terminal'),
  personality: choice('the family of modem', PERSONALITY_NAMES, 'si2493'),
  quirk: list('NAME', 'a fault, from the list below', (text) => parseChoice(text, QUIRK_NAMES)),
  speed: integer("the line's rate in bits a second", 33_600, 300, 64_000),
  training: duration('how long a handshake, or the return from a hold, takes', 1000),
  exec: optional(
    'COMMAND',
    'a program to be the caller, such as "pppd notty ..."',
    parseProgram,
    String,
  ),
};
