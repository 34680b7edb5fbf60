/** How each family of modems differs. docs/modems.md says which of this is documented. */

export interface Personality {
  /** Answers to `I3`, `I6`, `+GMM` and the like. */
  identity: Readonly<Record<string, string>>;
  /** Commands that it answers with ERROR, besides those that no personality knows. */
  refuses: readonly string[];
  /** Prints `+PMHR:` and `CONNECT` around a hold, and drops DCD. */
  reportsHold: boolean;
  /** What follows `CONNECT`. */
  connect(lineSpeed: number): string;
  callerId(number: string): string[];
  /** What `+VSM=?` lists. */
  voiceFormats: readonly string[];
  /** A line that follows `CONNECT`. */
  protocol?: string;
  /** Answers a query with the value alone. */
  bareQueries?: boolean;
  /** Grants holds only after `+MS=V92`, and refuses the `+P` commands after any other. */
  needsV92Modulation?: boolean;
  /** `I11` and `&V` wait for a key, which swallows the next command. */
  pager?: boolean;
  /** Key 60 of `#UD` after a hold has timed out. */
  holdTimeoutCause?: number;
}

const DATE_AND_TIME = ['DATE = 0101', 'TIME = 1200'];

export const LINEAR_FORMATS = [
  '128,"8-BIT LINEAR",(7200,8000,11025)',
  '129,"16-BIT LINEAR",(7200,8000,11025)',
];

export const PCM_FORMATS = ['0,"SIGNED PCM",8,0,8000,0,0', '1,"UNSIGNED PCM",8,0,8000,0,0'];

const base = {
  refuses: [],
  voiceFormats: [...PCM_FORMATS, '129,"IMA ADPCM",4,0,8000,0,0'],
  connect: (speed: number) => String(speed),
  callerId: (number: string) => [...DATE_AND_TIME, `NMBR = ${number}`],
};

export const PERSONALITIES = {
  si2493: {
    ...base,
    identity: { I0: 'D', I3: '18(10)C', I6: '2493' },
    refuses: ['#UD', '#CID', '&K', '+GMI', '+GMM'],
    reportsHold: true,
    protocol: 'PROTOCOL: V42bis',
  },
  generic: {
    ...base,
    identity: { I3: 'holdline V.250 emulator', '+GMI': 'holdline', '+GMM': 'V.92 emulator' },
    reportsHold: true,
  },
  conexant: {
    ...base,
    identity: { I0: '56000', I3: 'CX93001-EIS_V0.2013-V92', '+GMI': 'CONEXANT', '+GMM': 'V90' },
    reportsHold: false,
    bareQueries: true,
    needsV92Modulation: true,
    holdTimeoutCause: 0x67,
  },
  multitech: {
    ...base,
    identity: { I3: 'LT V.92 1.0 MT5634MU USB Data/Fax Modem' },
    reportsHold: false,
    connect: (speed) => `${speed} V42bis`,
    callerId: (number) => [...DATE_AND_TIME, `DDN_NMBR= ${number}`],
    voiceFormats: LINEAR_FORMATS,
    pager: true,
  },
  usrobotics: {
    ...base,
    identity: { I0: '5601', I3: 'U.S. Robotics 56K FAX USB V1.2.23' },
    refuses: ['+VCID', '+MR', 'W'],
    voiceFormats: LINEAR_FORMATS,
    reportsHold: false,
    connect: (speed) => `${speed}/ARQ/V34/LAPM/V44`,
    callerId: (number) => ['DATE=0101', 'TIME=1200', `NMBR=${number}`],
  },
} satisfies Record<string, Personality>;

type PersonalityName = keyof typeof PERSONALITIES;

export const PERSONALITY_NAMES = Object.keys(PERSONALITIES) as PersonalityName[];
