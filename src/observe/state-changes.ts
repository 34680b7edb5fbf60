import type { HoldlineEvent } from '../core/events.js';

/**
 * Finds the events at which a line or an LNS goes down or comes back. The others repeat what is
 * known: `line-ready` follows every call, and an outage has an event for each new reason.
 */
export class StateChanges {
  private readonly down = new Set<string>();

  /** Call this for every event. Returns false if it is about a state that has not changed. */
  isChange(event: HoldlineEvent): boolean {
    switch (event.event) {
      case 'line-down':
        return this.setDown(`line ${event.line ?? ''}`);
      case 'tunnel-down':
        return this.setDown(`tunnel ${event.peer}`);
      case 'line-ready':
        return this.down.delete(`line ${event.line ?? ''}`);
      case 'tunnel-up':
        return this.down.delete(`tunnel ${event.peer}`);
      default:
        return true;
    }
  }

  private setDown(key: string): boolean {
    const wasUp = !this.down.has(key);
    this.down.add(key);
    return wasUp;
  }
}
