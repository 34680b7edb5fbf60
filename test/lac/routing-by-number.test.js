import { expect, test } from 'vitest';
import { parseNumberPattern } from '../../src/core/number-pattern.ts';
import { lineSettings, lnsEntry, World } from '../support/world.js';

/** Starts a LAC with one line, and one LNS for each entry, in order of preference. */
function lacWithLnsPeers(entries, line) {
  const world = new World();
  const lns = entries.map((entry, index) =>
    lnsEntry(
      { host: `192.0.2.${10 + index}`, port: 1701 },
      { name: `lns${index}`, preference: index, ...entry },
    ),
  );
  const peers = lns.map(({ address }) => world.rawPeer({}, address));
  const { lac, log } = world.lac({ lns });
  const modem = world.rawModem();
  const added = lac.addLine(lineSettings(line), modem.open);
  world.run(1000);
  const say = (...lines) => lines.forEach((text) => (modem.say(text), world.run()));
  const answered = () => modem.commands.includes('ATA');
  return {
    peers,
    log,
    line: added,
    say,
    answered,
    selectedLns: () => log.last('session-up')?.peer,
  };
}

const ROUTES = [
  { called: ['55501??'] },
  { calling: ['44*', 'withheld'] },
  { called: ['555*'], calling: ['1*'] },
];

test.each([
  ['+44 20 7946', '5550100', 'lns0'],
  ['+44 20 7946', '5550200', 'lns1'],
  ['P', '5550200', 'lns1'],
  ['1202', '5550200', 'lns2'],
])('for a call from %s to %s, LNS selection chooses %s', (calling, called, lns) => {
  const { say, selectedLns } = lacWithLnsPeers(ROUTES);
  say(`NMBR = ${calling}`, `NDID = ${called}`, 'RING', 'CONNECT');
  expect(selectedLns()).toBe(lns);
});

test('a call that no LNS serves is not answered, and a no-route warning is logged', () => {
  const { say, answered, log } = lacWithLnsPeers(ROUTES);
  say('NMBR = 1202', 'NDID = 777', 'RING', 'RING');
  expect([answered(), log.last('warning')]).toMatchObject([
    false,
    { code: 'no-route', message: 'not answering: no LNS serves a call from 1202 to 777' },
  ]);
});

test("LNS selection uses the line's calledNumber without waiting for a second ring", () => {
  const { say, selectedLns } = lacWithLnsPeers([{ called: ['1'] }, { called: ['2'] }], {
    calledNumber: '2',
  });
  say('RING', 'CONNECT');
  expect(selectedLns()).toBe('lns1');
});

test('at equal preference, LNS selection prefers an LNS with a pattern for the number', () => {
  const { say, selectedLns } = lacWithLnsPeers([
    { preference: 1 },
    { preference: 1, calling: ['7'] },
  ]);
  say('NMBR = 7', 'RING', 'CONNECT');
  expect(selectedLns()).toBe('lns1');
});

test.each([
  ['matches before the first ring', ['NMBR = 9001', 'RING'], false],
  ['matches after the first ring', ['RING', 'NMBR = 9001', 'RING'], false],
  ['is withheld', ['RING', 'NMBR = P', 'RING'], false],
  ['may still arrive', ['RING'], false],
  ['does not match', ['RING', 'NMBR = 5550142'], true],
  ['has not arrived by the second ring', ['RING', 'RING'], true],
])('with ignoreCallers, when caller ID %s (%j), the line answers: %s', (_, lines, answers) => {
  const { say, answered } = lacWithLnsPeers([{}], { ignoreCallers: ['900*', 'withheld'] });
  say(...lines);
  expect(answered()).toBe(answers);
});

test.each([
  ['is identified only after ATA', ['RING', 'RING', 'NMBR = 9001', 'CONNECT'], '9001'],
  ['is never identified', ['RING', 'RING', 'CONNECT'], 'an unknown number'],
  ['was answered by the modem itself', ['NMBR = 9001', 'RING', 'CONNECT'], '9001'],
])('an ignored caller that %s is hung up, and no ICRQ is sent', (_, lines, from) => {
  const { say, log, peers } = lacWithLnsPeers([{}], { ignoreCallers: ['900*', 'withheld'] });
  say(...lines);
  expect([log.last('hangup'), peers[0].named('ICRQ')]).toMatchObject([
    { reason: 'refused', detail: `the line ignores a call from ${from}` },
    [],
  ]);
});

test('the operator may answer a caller that the line ignores', () => {
  const { say, line, selectedLns } = lacWithLnsPeers([{}], { ignoreCallers: ['900*'] });
  say('NMBR = 9001', 'RING');
  line.answerNow();
  say('CONNECT');
  expect(selectedLns()).toBe('lns0');
});

test('a pattern may contain phone-number punctuation or "withheld", but no other word', () => {
  expect(['+44 (20) *', ' Withheld'].map(parseNumberPattern)).toEqual(['4420*', 'withheld']);
  expect(() => parseNumberPattern('private')).toThrow('or the word withheld');
});
