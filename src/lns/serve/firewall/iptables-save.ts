/** Parses the output of iptables-save. */
import { parseRange, rangesOverlap } from '../../ipv4.js';
import { matchesInterface, type Packet, type Rule, type Table, type Verdict } from './ruleset.js';

const isIn = (address: number, range: string) =>
  rangesOverlap([address, address], parseRange(range));
const hasState = ({ state }: Packet, states: string) =>
  states.toLowerCase().split(',').includes(state);

const CONDITIONS: Partial<Record<string, (packet: Packet, value: string) => boolean>> = {
  '-i': ({ input }, pattern) => matchesInterface(input, pattern, '+'),
  '-o': ({ output }, pattern) => matchesInterface(output, pattern, '+'),
  '-s': ({ source }, range) => isIn(source, range),
  '-d': ({ destination }, range) => isIn(destination, range),
  '--src-range': ({ source }, range) => isIn(source, range),
  '--dst-range': ({ destination }, range) => isIn(destination, range),
  '--ctstate': hasState,
  '--state': hasState,
  '--comment': () => true,
  // The example packet is within any rate limit.
  '--limit': () => true,
  '--limit-burst': () => true,
  // A module's own options follow, and decide.
  '-m': () => true,
};

const TARGETS: Partial<Record<string, Verdict>> = {
  ACCEPT: 'accept',
  DROP: 'drop',
  REJECT: 'drop',
  RETURN: 'return',
};

/** Another target, such as LOG, acts like a jump to an empty chain. */
function parseRule(words: string[]): Rule {
  return (packet) => {
    for (let at = 0; at < words.length; at += 2) {
      const isNegated = words[at] === '!';
      if (isNegated) at++;
      const [option = '', value = ''] = words.slice(at);
      if (option === '-j' || option === '-g') {
        return TARGETS[value] ?? { chain: value, returns: option === '-j' };
      }
      if (CONDITIONS[option]?.(packet, value) !== !isNegated) return undefined;
    }
    return undefined;
  };
}

export function parseIptablesSave(text: string, program: string): Table[] {
  const tables: Table[] = [];
  for (const line of text.split('\n')) {
    const [first = '', second = '', ...rest] = line.match(/"(?:\\.|[^"])*"|\S+/g) ?? [];
    const name = first.slice(1);
    const table = tables.at(-1);
    if (first.startsWith('*')) tables.push({ program, name, chains: new Map(), forwardChains: [] });
    if (first.startsWith(':')) table?.chains.set(name, []);
    if (first === ':FORWARD') {
      table?.forwardChains.push({ name, dropsByDefault: second === 'DROP' });
    }
    if (first === '-A') table?.chains.get(second)?.push(parseRule(rest));
  }
  return tables;
}
