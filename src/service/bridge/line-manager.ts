import { Timer } from '../../core/clock.js';
import { emit, type Context } from '../../core/context.js';
import type { OpenSerial } from '../../core/ports.js';
import { deviceMatcher, expandGlob, isGlob, realDevice, unclaimed } from '../../io/devices.js';
import { noMatchMessage } from '../../io/serial/diagnosis.js';
import type { Lac, LacLine } from '../../lac/lac.js';
import type { FaultLatch } from '../../observe/problems.js';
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
const PENDING_POLL_MS = 100;
/**
 * The settings whose change restarts a recorded line. A transcript covers one line with the
 * settings in its header, and must begin with the modem's set-up.
 */
const RECORDED_RESTART_KEYS = { ...CALL_OPTIONS, name: LINE_KEYS.name };

export interface LinePort {
  open: OpenSerial;
  /** Called after the line has been removed. */
  release(): void;
}

export type LinePortFactory = (values: LineValues) => LinePort;

interface ManagedLine {
  line: LacLine;
  values: LineValues;
  port: LinePort;
  /** The change from a reload that will be applied once the line is free. */
  pendingChange?: 'changed' | 'restarted' | 'removed' | undefined;
}

/**
 * Adds, changes and removes a bridge's lines to match its settings: at start-up, at a reload, and
 * when a glob matches a new device. Only this class decides whether a line takes calls.
 */
export class LineManager {
  /** True while the whole bridge is drained. Lines that are added meanwhile start drained. */
  draining = false;
  /** The lines, keyed by device path. `drained` holds device paths too. */
  private readonly entries = new Map<string, ManagedLine>();
  private readonly drained = new Set<string>();
  private readonly restartKeys: typeof MODEM_KEYS;
  private readonly rescanTimer: Timer;
  private readonly pendingTimer: Timer;

  constructor(
    private readonly context: Context,
    private readonly lac: Lac,
    private settings: RunSettings,
    private readonly portFor: LinePortFactory,
    /** Raised while there is no line at all. */
    private readonly noDevice: FaultLatch,
  ) {
    this.restartKeys = settings.values.record === undefined ? MODEM_KEYS : RECORDED_RESTART_KEYS;
    this.rescanTimer = new Timer(context.clock, () => this.addMissingLines());
    this.pendingTimer = new Timer(context.clock, () => this.applyPendingChanges());
  }

  start(): void {
    this.addMissingLines();
    this.checkForLines();
  }

  stop(): void {
    this.rescanTimer.stop();
    this.pendingTimer.stop();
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
    const configuredDevices = this.configuredDevices();
    // Keep the line of a modem that a glob found, even while the modem is unplugged.
    const globs = settings.devices.filter(isGlob).map(deviceMatcher);
    const isConfigured = (device: string) =>
      configuredDevices.includes(device) || globs.some((matches) => matches([device]));
    const changes = [...this.entries].flatMap(([device, entry]) => {
      const change = this.planChange(entry, isConfigured(device));
      return change ? `line ${entry.line.settings.name}: ${change}` : [];
    });
    for (const device of unclaimed(
      configuredDevices,
      [...this.entries.keys()].filter(isConfigured),
    )) {
      changes.push(`line ${settings.lineValues(device).name ?? device}: added`);
    }
    // Let a line that waits off hook go on hook before its change is applied.
    for (const line of this.lac.lines) line.reevaluate();
    this.applyPendingChanges();
    this.addAndSortLines();
    return changes;
  }

  private takesCalls(device: string): boolean {
    const pendingChange = this.entries.get(device)?.pendingChange;
    return (
      !this.drained.has(device) && pendingChange !== 'restarted' && pendingChange !== 'removed'
    );
  }

  private configuredDevices(): string[] {
    const { devices } = this.settings;
    return [
      ...devices.filter((device) => !isGlob(device)),
      ...devices.filter(isGlob).flatMap(expandGlob),
    ];
  }

  /** Sets the line's pending change. Returns its description, or undefined if nothing changes. */
  private planChange(entry: ManagedLine, isConfigured: boolean): string | undefined {
    const { values, line, pendingChange: previousChange } = entry;
    const delayNote = line.busy ? ', once its call has ended' : '';
    if (!isConfigured) {
      entry.pendingChange = 'removed';
      return `removed${delayNote}`;
    }
    const next = this.settings.lineValues(values.device);
    // Update the LNS names at once, because the reload may have removed the old ones.
    line.settings = { ...line.settings, lnsNames: next.lns };
    const keys = changedKeys(LINE_KEYS, values, next);
    const needsRestart = changedKeys(this.restartKeys, values, next).length > 0;
    entry.pendingChange = undefined;
    if (keys.length === 0) return previousChange && 'pending change cancelled';
    entry.pendingChange = needsRestart ? 'restarted' : 'changed';
    return `changed (${keys.join(', ')})${delayNote}`;
  }

  private applyPendingChanges(): void {
    const outdated = [...this.entries.values()].filter(({ pendingChange }) => pendingChange);
    const free = outdated.filter(({ line }) => line.canClose);
    for (const entry of free) this.applyChange(entry);
    if (free.length > 0) this.addAndSortLines();
    if (free.length < outdated.length) this.pendingTimer.start(PENDING_POLL_MS);
  }

  private applyChange(entry: ManagedLine): void {
    const { line, port, pendingChange } = entry;
    const { device, name } = line.settings;
    entry.pendingChange = undefined;
    if (pendingChange === 'changed') {
      entry.values = this.settings.lineValues(device);
      line.settings = lineSettings(entry.values);
      return;
    }
    const unanswered = pendingChange === 'restarted' ? line.missedCalls.discard() : undefined;
    this.lac.removeLine(line);
    port.release();
    if (pendingChange === 'restarted') return this.add(device).missedCalls.takeOver(unanswered);
    this.entries.delete(device);
    emit(this.context, name, { event: 'line-down', reason: 'it is no longer in the config' });
    if (!this.drained.delete(device)) return;
    // The new settings may name the same modem by another path. Keep it drained under that path.
    const newPath = this.configuredDevices().find(
      (other) => realDevice(other) === realDevice(device),
    );
    if (newPath !== undefined) this.drained.add(newPath);
  }

  /**
   * Adds missing lines, and sorts the lines in the order of the settings, as at start-up. The order
   * matters because an outgoing call hunts from the last line.
   */
  private addAndSortLines(): void {
    this.addMissingLines();
    this.checkForLines();
    const ranks = new Map(
      [...new Set(this.configuredDevices())].map((device, index) => [device, index]),
    );
    this.lac.sortLines(({ settings }) => ranks.get(settings.device) ?? ranks.size);
  }

  private checkForLines(): void {
    if (this.entries.size === 0) this.noDevice.raise(noMatchMessage(this.settings.devices));
  }

  private addMissingLines(): void {
    for (const device of unclaimed(this.configuredDevices(), [...this.entries.keys()])) {
      this.add(device);
    }
    if (this.settings.devices.some(isGlob)) this.rescanTimer.start(RESCAN_MS);
  }

  private add(device: string): LacLine {
    this.noDevice.clear();
    if (this.draining) this.drained.add(device);
    const values = this.settings.lineValues(device);
    const port = this.portFor(values);
    const line = this.lac.addLine(lineSettings(values), port.open, () => this.takesCalls(device));
    this.entries.set(device, { line, values, port });
    return line;
  }
}
