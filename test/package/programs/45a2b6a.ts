// What compiled against release 45a2b6a. It is compiled against the installed package, and never run.
import { HoldlineError, startEmulator, startLac, startLns } from 'holdline';
import type {
  EmulatorOptions,
  ErrorCode,
  LacOptions,
  LnsOptions,
  StrictEmulatorOptions,
  StrictLacOptions,
  StrictLnsOptions,
} from 'holdline';

declare const text: string;
declare const count: number;
declare const loose: LacOptions;
declare const parsed: any;

const lac = await startLac({ devices: ['a'], holdTimeout: '4m', driver: 'conexant', pace: 'port' });
await startLac({ devices: 'a', holdTimeout: text, driver: text, pace: text, holdGrace: text });
await startLac({ holdTimeout: `${count}m`, rings: count, baud: '9600', lns: [text, 'b'] });
await startLac({ holdTimeout: '60s', driver: 'Conexant', holdGrace: '1m30s', inferHold: 'off' });
await startLac({ holdTimeout: process.env.HOLD, trace: true, holdGrace: 0, init: [] });
await startLac({ ...loose, holdTimeout: count ? '16 min' : 'deny' });
await startLac(loose);
await startLac(parsed);
await startLac({ onEvent: (event) => event.event === 'hold' && event.timeoutCode });
await startLns();
await startLns({
  onEvent(event) {
    console.log(event.time);
  },
  advertise: text,
});
await startLns({} as LnsOptions);
await startEmulator({} as EmulatorOptions);
await startEmulator({ link: 'a', quirk: [text] });
const modem = await startEmulator({ link: 'a', quirk: ['mute'], training: '100ms' });

await startLac<LacOptions>(loose);
await startLns<{ listen: string }>({ listen: text });
await startEmulator<EmulatorOptions>({ link: 'a' });

// @ts-expect-error: there is no such option.
await startLac({ devices: 'a', holdTimeot: '1m' });
// @ts-expect-error: the link is needed.
await startEmulator({});

export const right: StrictLacOptions = { devices: 'a', holdTimeout: '4m', driver: 'auto' };
export const wrong: [StrictLacOptions[], StrictLnsOptions, StrictEmulatorOptions] = [
  [
    // @ts-expect-error: V.92 has no such timeout.
    { holdTimeout: '5m' },
    // @ts-expect-error: there is no such driver.
    { driver: 'nope' },
    // @ts-expect-error: a duration needs its unit.
    { holdGrace: 30 },
  ],
  // @ts-expect-error: there is no such form.
  { advertise: 'loudly' },
  // @ts-expect-error: there is no such quirk.
  { link: 'a', quirk: ['mute', 'nope'] },
];

export const drained: boolean = await lac.drain();
export const changes: string[] = lac.reload().changes;
export const code: number = (await lac.waitFor('hold')).timeoutCode;
await modem.waitFor('state', { where: ({ state }) => state === 'held', timeout: '5s' });
export const command: string = (await modem.waitFor('command')).text;
// @ts-expect-error: there is no such event.
await lac.waitFor('held');
// @ts-expect-error: a state is no number.
export const state: number | undefined = lac.status().lines[0]?.state;

export const codeOf = (error: unknown): ErrorCode | false =>
  error instanceof HoldlineError && error.code;
