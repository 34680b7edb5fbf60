import type { HoldlineEvent } from '../../core/events.js';

/** Watches the events of `replay --lns`, and finds whether the LNS took the whole replay. */
export class ReplayMonitor {
  /** Why a tunnel that had been up went down, even if another has replaced it. */
  tunnelLoss: string | undefined;
  private readonly peersUp = new Set<string>();
  private reports = 0;
  private acknowledged = 0;

  get problem(): string | undefined {
    const { tunnelLoss, reports } = this;
    const missing = reports - this.acknowledged;
    const problems = [
      ...(missing > 0
        ? [`the LNS did not acknowledge ${missing} of ${reports} MDMST messages`]
        : []),
      ...(tunnelLoss === undefined
        ? []
        : [`the tunnel went down during the replay (${tunnelLoss})`]),
    ];
    if (problems.length === 0) return undefined;
    return `${problems.join(', and ')}; see the events above, or test the LNS with "holdline conform"`;
  }

  onEvent(event: HoldlineEvent): void {
    if (event.event === 'mdmst') this.reports++;
    if (event.event === 'mdmst-acknowledged') this.acknowledged++;
    if (event.event === 'tunnel-up') this.peersUp.add(event.peer);
    if (event.event === 'tunnel-down' && this.peersUp.has(event.peer)) {
      this.tunnelLoss ??= event.reason;
    }
  }
}
