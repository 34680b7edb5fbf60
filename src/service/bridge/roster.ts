import { Timer } from '../../core/clock.js';
import { emit, warn, type Context } from '../../core/context.js';
import type { OpenSerial } from '../../core/ports.js';
import { isInUse } from '../../core/status.js';
import { deviceMatcher, expandGlob, isGlob, realDevice } from '../../io/devices.js';
import type { Lac } from '../../lac/lac.js';
import type { Line } from '../../modem/line.js';
import { changedKeys } from '../../settings/changes.js';
import { LINE_KEYS, lineSettings, type LineValues } from '../../settings/line-options.js';
import type { RunSettings } from '../../settings/run-settings.js';

const RESCAN_MS = 2000;
/** How often lines that a reload has outdated are looked at, to see whether their calls are over. */
const RETIRE_MS = 100;

export interface LinePort {
  open: OpenSerial;
  /** Called once its line is gone. */
  release(): void;
}

export type PortFor = (values: LineValues) => LinePort;

interface Entry {
  line: Line;
  values: LineValues;
  port: LinePort;
  /** By an operator. */
  drained: boolean;
  /** What a reload has in store for it, once its call is over. */
  fate: 'changed' | 'removed' | undefined;
}

/** One modem often has several names, and must be one line. */
export function unclaimed(devices: string[], taken: string[] = []): string[] {
  const known = new Set(taken);
  const unseen = devices.filter((device) => !known.has(device));
  const claimed = new Set(unseen.length > 0 ? taken.map(realDevice) : []);
  return unseen.filter((device) => {
    const real = realDevice(device);
    return !claimed.has(real) && claimed.add(real);
  });
}

/** Keeps a bridge's lines in step with its settings: at the start, at a reload, and as globs find more. */
export class Roster {
  /** By device. */
  private readonly entries = new Map<string, Entry>();
  private readonly rescan: Timer;
  private readonly retiring: Timer;
  /** Lines that come later are drained too. */
  private allDrained = false;

  constructor(
    private readonly context: Context,
    private readonly lac: Lac,
    private settings: RunSettings,
    private readonly portFor: PortFor,
  ) {
    this.rescan = new Timer(context.clock, () => this.addMissing());
    this.retiring = new Timer(context.clock, () => this.retireFree());
  }

  get draining(): boolean {
    return this.allDrained && [...this.entries.values()].every(({ drained }) => drained);
  }

  isDrained(line: Line): boolean {
    return this.entries.get(line.settings.device)?.drained ?? false;
  }

  start(): void {
    this.addMissing();
    if (this.entries.size > 0) return;
    const globs = this.settings.devices.join(' ');
    warn(this.context, null, 'no-device', `nothing matches ${globs} yet; waiting for a modem`);
  }

  stop(): void {
    this.rescan.stop();
    this.retiring.stop();
  }

  /** For one line, or else for all. A line that a reload has outdated takes no calls either way. */
  setDraining(drained: boolean, line?: Line): void {
    if (!line) this.allDrained = drained;
    for (const entry of this.entries.values()) {
      if (line && entry.line !== line) continue;
      entry.drained = drained;
      this.gate(entry);
    }
  }

  /** Returns what changes, in words. */
  update(settings: RunSettings): string[] {
    this.settings = settings;
    const wanted = this.wanted();
    // A modem that a glob found keeps its line while it is unplugged.
    const globs = settings.devices.filter(isGlob).map(deviceMatcher);
    const stays = (device: string) =>
      wanted.includes(device) || globs.some((matches) => matches([device]));
    const changes = [...this.entries].flatMap(([device, entry]) => {
      const change = this.decideFate(entry, stays(device));
      return change ? `line ${entry.line.settings.name}: ${change}` : [];
    });
    for (const device of unclaimed(wanted, [...this.entries.keys()].filter(stays))) {
      changes.push(`line ${settings.lineValues(device).name ?? device}: added`);
    }
    this.retireFree();
    this.rearrange();
    return changes;
  }

  private wanted(): string[] {
    const { devices } = this.settings;
    return [
      ...devices.filter((device) => !isGlob(device)),
      ...devices.filter(isGlob).flatMap(expandGlob),
    ];
  }

  private decideFate(entry: Entry, stays: boolean): string | undefined {
    const { values, line, fate: before } = entry;
    const keys = changedKeys(LINE_KEYS, values, this.settings.lineValues(values.device));
    const changed = keys.length > 0 ? 'changed' : undefined;
    entry.fate = stays ? changed : 'removed';
    this.gate(entry);
    if (!entry.fate) return before && 'stays as it is after all';
    const change = stays ? `changed (${keys.join(', ')})` : 'removed';
    return line.call ? `${change}, once its call has ended` : change;
  }

  private gate({ line, drained, fate }: Entry): void {
    this.lac.setDraining(line, drained || fate !== undefined);
  }

  private addMissing(): void {
    for (const device of unclaimed(this.wanted(), [...this.entries.keys()])) {
      this.add(device, this.allDrained);
    }
    if (this.settings.devices.some(isGlob)) this.rescan.start(RESCAN_MS);
  }

  /** In the order of the settings, as at a start: dialling out hunts from the last line. */
  private rearrange(): void {
    this.addMissing();
    const ranks = new Map([...new Set(this.wanted())].map((device, index) => [device, index]));
    this.lac.sortLines(({ settings }) => ranks.get(settings.device) ?? ranks.size);
  }

  private retireFree(): void {
    const outdated = [...this.entries.values()].filter(({ fate }) => fate);
    const free = outdated.filter(({ line }) => !isInUse(line.status()));
    for (const entry of free) this.retire(entry);
    // One of those modems may be wanted under another name.
    if (free.length > 0) this.rearrange();
    if (free.length < outdated.length) this.retiring.start(RETIRE_MS);
  }

  private retire({ line, port, values: { device }, drained, fate }: Entry): void {
    this.lac.removeLine(line);
    port.release();
    if (fate === 'changed') return this.add(device, drained);
    this.entries.delete(device);
    const reason = 'it is no longer in the config';
    emit(this.context, line.settings.name, { event: 'line-down', reason });
  }

  private add(device: string, drained: boolean): void {
    const values = this.settings.lineValues(device);
    const port = this.portFor(values);
    const line = this.lac.addLine(lineSettings(values), port.open);
    const entry = { line, values, port, drained, fate: undefined };
    this.entries.set(device, entry);
    this.gate(entry);
  }
}
