import { expect, test } from 'vitest';
import { orderWarnings } from '../../src/settings/lns-order.ts';
import { resolveSettings } from '../../src/settings/run-settings.ts';
import { scratch } from '../support/files.js';

const lns = (name, keys) => `[[lns]]\nname = "${name}"\naddress = "${name}.invalid"\n${keys}\n`;

test.for([
  ['', 'called = "555*"', true],
  ['', 'calling = "withheld"', true],
  ['called = "555*"', 'called = ["5551???", "5552*"]', true],
  ['called = "5??"', 'called = "51?"\ncalling = "1*"', true],
  ['preference = 1', 'called = "555*"\npreference = 9', true],
  ['called = "555*"', '', false],
  ['called = "555*"', 'called = "555*"', false],
  ['called = "555?"', 'called = "5551*"', false],
  ['called = "555*"', 'called = ["5551", "6*"]', false],
  ['calling = "*"', 'calling = ["1", "withheld"]', false],
  ['preference = 2', 'called = "555*"', false],
  ['', '', false],
  ['', 'called = "555*"\n[[line]]\ndevice = "/dev/b"\nlns = "second"', false],
])(
  'after an LNS with %j, an LNS with %j is reported as shadowed: %s',
  ([first, second, isShadowed], t) => {
    const text = `devices = "/dev/a"\n${lns('first', first)}${lns('second', second)}`;
    const warnings = orderWarnings(resolveSettings({ config: scratch(t).write('c.toml', text) }));
    expect(warnings).toEqual(
      isShadowed ? [expect.stringMatching(/second .* only when first fails/)] : [],
    );
  },
);
