import { Timer } from '../../core/clock.js';
import { emit, warn, type Context } from '../../core/context.js';
import type { OpenSerial } from '../../core/ports.js';
import { deviceMatcher, expandGlob, isGlob, realDevice, unclaimed } from '../../io/devices.js';
import { noMatchMessage } from '../../io/serial/diagnosis.js';
import type { Lac, LacLine } from '../../lac/lac.js';
import { changedKeys } from '../../settings/changes.js';
import {
  CALL_OPTIONS,
  LINE_KEYS,
  lineSettings,
  MODEM_KEYS,
  type LineValues,
} from '../../settings/line-options.js';
import type { RunSettings } from '../../settings/run-settings.js';

const RESCAN_MS = 2000;
/** The interval at which lines with a pending change are checked for the end of their calls. */
const SETTLE_MS = 100;
/**
 * The settings whose change restarts a recorded line. A transcript covers one line with the
 * settings in its header, and must begin with the modem's set-up.
 */
const RECORDED_KEYS = { ...CALL_OPTIONS, name: LINE_KEYS.name };

export interface LinePort {
  open: OpenSerial;
  /** Called after the line has been removed. */
  release(): void;
}

export type PortFor = (values: LineValues) => LinePort;

interface Entry {
  line: LacLine;
  values: LineValues;
  port: LinePort;
  /** The change from a reload that will be applied once the line is free. */
  fate?: 'changed' | 'restarted' | 'removed' | undefined;
}

/**
 * Adds, changes and removes a bridge's lines to match its settings: at start-up, at a reload, and
 * when a glob matches a new device. Only this class decides whether a line takes calls.
 */
export class Roster {
  /** True while the whole bridge is drained. Lines that are added meanwhile start drained. */
  draining = false;
  /** The lines, keyed by device path. `drained` holds device paths too. */
  private readonly entries = new Map<string, Entry>();
  private readonly drained = new Set<string>();
  private readonly restartKeys: typeof MODEM_KEYS;
  private readonly rescan: Timer;
  private readonly settling: Timer;

  constructor(
    private readonly context: Context,
    private readonly lac: Lac,
    private settings: RunSettings,
    private readonly portFor: PortFor,
  ) {
    this.restartKeys = settings.values.record === undefined ? MODEM_KEYS : RECORDED_KEYS;
    this.rescan = new Timer(context.clock, () => this.addMissing());
    this.settling = new Timer(context.clock, () => this.settle());
  }

  start(): void {
    this.addMissing();
    if (this.entries.size > 0) return;
    warn(this.context, null, 'no-device', noMatchMessage(this.settings.devices));
  }

  stop(): void {
    this.rescan.stop();
    this.settling.stop();
  }

  /** Drains or undrains the line `only`, or every line if it is omitted. */
  setDraining(on: boolean, only?: LacLine): void {
    if (!only || !on) this.draining = on;
    for (const line of only ? [only] : this.lac.lines) {
      this.drained[on ? 'add' : 'delete'](line.settings.device);
      line.reevaluate();
    }
  }

  /** Applies reloaded settings, and returns a description of each change. */
  update(settings: RunSettings): string[] {
    this.settings = settings;
    const wanted = this.wanted();
    // Keep the line of a modem that a glob found, even while the modem is unplugged.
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
    // Let a line that waits off hook go on hook before its change is applied.
    for (const line of this.lac.lines) line.reevaluate();
    this.settle();
    this.rearrange();
    return changes;
  }

  private takesCalls(device: string): boolean {
    const fate = this.entries.get(device)?.fate;
    return !this.drained.has(device) && fate !== 'restarted' && fate !== 'removed';
  }

  private wanted(): string[] {
    const { devices } = this.settings;
    return [
      ...devices.filter((device) => !isGlob(device)),
      ...devices.filter(isGlob).flatMap(expandGlob),
    ];
  }

  /** Sets the line's pending change. Returns its description, or undefined if nothing changes. */
  private decideFate(entry: Entry, stays: boolean): string | undefined {
    const { values, line, fate: before } = entry;
    const later = line.busy ? ', once its call has ended' : '';
    if (!stays) {
      entry.fate = 'removed';
      return `removed${later}`;
    }
    const next = this.settings.lineValues(values.device);
    // Update the LNS names at once, because the reload may have removed the old ones.
    line.settings = { ...line.settings, lnsNames: next.lns };
    const keys = changedKeys(LINE_KEYS, values, next);
    const restarts = changedKeys(this.restartKeys, values, next).length > 0;
    entry.fate = undefined;
    if (keys.length === 0) return before && 'pending change cancelled';
    entry.fate = restarts ? 'restarted' : 'changed';
    return `changed (${keys.join(', ')})${later}`;
  }

  private settle(): void {
    const outdated = [...this.entries.values()].filter(({ fate }) => fate);
    const free = outdated.filter(({ line }) => line.canClose);
    for (const entry of free) this.meetFate(entry);
    if (free.length > 0) this.rearrange();
    if (free.length < outdated.length) this.settling.start(SETTLE_MS);
  }

  private meetFate(entry: Entry): void {
    const { line, port, fate } = entry;
    const { device, name } = line.settings;
    entry.fate = undefined;
    if (fate === 'changed') {
      entry.values = this.settings.lineValues(device);
      line.settings = lineSettings(entry.values);
      return;
    }
    this.lac.removeLine(line);
    port.release();
    if (fate === 'restarted') return this.add(device);
    this.entries.delete(device);
    emit(this.context, name, { event: 'line-down', reason: 'it is no longer in the config' });
    if (!this.drained.delete(device)) return;
    // The new settings may name the same modem by another path. Keep it drained under that path.
    const heir = this.wanted().find((other) => realDevice(other) === realDevice(device));
    if (heir !== undefined) this.drained.add(heir);
  }

  /**
   * Adds missing lines, and sorts the lines in the order of the settings, as at start-up. The order
   * matters because an outgoing call hunts from the last line.
   */
  private rearrange(): void {
    this.addMissing();
    const ranks = new Map([...new Set(this.wanted())].map((device, index) => [device, index]));
    this.lac.sortLines(({ settings }) => ranks.get(settings.device) ?? ranks.size);
  }

  private addMissing(): void {
    for (const device of unclaimed(this.wanted(), [...this.entries.keys()])) this.add(device);
    if (this.settings.devices.some(isGlob)) this.rescan.start(RESCAN_MS);
  }

  private add(device: string): void {
    if (this.draining) this.drained.add(device);
    const values = this.settings.lineValues(device);
    const port = this.portFor(values);
    const line = this.lac.addLine(lineSettings(values), port.open, () => this.takesCalls(device));
    this.entries.set(device, { line, values, port });
  }
}
