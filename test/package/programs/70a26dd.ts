// What compiled against release 70a26dd. It is compiled against the installed package, and never run.
import { decodeMessage, decodePacket, startEmulator, startLac, startLns } from 'holdline';
import type {
  CallRecord,
  EmulatorOptions,
  HoldlineEvent,
  LacOptions,
  LnsOptions,
  RunningEmulator,
  RunningLac,
  RunningLns,
  Status,
} from 'holdline';

export const anyLac = <T extends LacOptions>(options: T) => startLac(options);
export const anyLns = <T extends LnsOptions>(options: T) => startLns(options);
export const anyEmulator = <T extends EmulatorOptions>(options: T) => startEmulator(options);

export const onAnyPort = <T extends Partial<LnsOptions>>(more: T) =>
  startLns({ listen: '127.0.0.1:0', ...more });
export const withLink = (more: Partial<EmulatorOptions>) => startEmulator({ link: 'a', ...more });

declare const fromEnvironment: Record<string, string>;
await startLac(fromEnvironment);
await startLns(fromEnvironment);

interface Site extends LacOptions {
  floor: number;
}
declare const site: Site;
await startLac(site);

// Each is a spelling that the options take.
await startLac({ devices: ['a'], holdTimeout: '0.5m', driver: 'Conexant', baud: '9600' });
await startLns({ advertise: 'RFC3573', holdGrace: '1m30s' });

const sites: LacOptions[] = [];
export const all: RunningLac[] = await Promise.all(sites.map(startLac));
export const starter: (options?: LnsOptions) => Promise<RunningLns> = startLns;
export const modem: RunningEmulator = await startEmulator({ link: 'a', quirk: ['mute'] });
export const options: Parameters<typeof startLac>[0] = { lns: 'a', rings: 2 };

const records: CallRecord[] = [];
const onEvent = (event: HoldlineEvent) => event.event === 'call-record' && records.push(event);
const { status, hold, stop } = await startLac({ onEvent });
export const now: Status = status();
hold('a', '1m');
await stop();

const packet = decodePacket(Buffer.alloc(12));
export const message = packet.kind === 'control' && decodeMessage(packet.body);
