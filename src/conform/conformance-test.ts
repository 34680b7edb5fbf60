/**
 * Runs one test of an LNS against RFC 3573. This class goes through the requirements, enforces the
 * time limit, closes the tunnel however the test ends, and gives the verdict.
 */
import { Timer } from '../core/clock.js';
import type { Context } from '../core/context.js';
import { formatAddress, type Network } from '../core/network.js';
import { formatCount } from '../core/text.js';
import { CaseRunner } from './case-runner.js';
import { blocked, type ConformReport, type ConformRow, type Outcome } from './report.js';
import { REQUIREMENTS, silentCallerAdvice, type Requirement } from './requirements.js';
import { ScriptRunner, type Script } from './script.js';
import { TestLac, type TestLacSettings } from './test-lac.js';

/** With the time to close the tunnel, the test stays within a minute. */
const LIMIT_MS = 52_000;
const TOO_SLOW =
  'the time limit was reached, because the LNS or the path is slow; test from nearer to it';

export interface ConformanceSettings extends TestLacSettings {
  /** How long to hold a silent caller, or undefined to leave that row out. */
  holdForMs: number | undefined;
}

export class ConformanceTest {
  private state: 'running' | 'closing' = 'running';
  private readonly lac: TestLac;
  private readonly requirements: Requirement[];
  private readonly rows: ConformRow[] = [];
  private hostName: string | undefined;
  /** Why the first row that should have been observable was not. */
  private firstBlockedReason: string | undefined;
  private readonly runner: ScriptRunner;
  private readonly limitTimer: Timer;

  constructor(
    private readonly context: Context,
    network: Network,
    private readonly settings: ConformanceSettings,
    private readonly listener: {
      /** Runs inside the test's own step, so it must not call `stop`. */
      onRow(row: ConformRow): void;
      onDone(report: ConformReport): void;
    },
  ) {
    const { holdForMs } = settings;
    this.lac = new TestLac(context, network, settings);
    this.requirements = [...REQUIREMENTS, ...(holdForMs ? [silentCallerAdvice(holdForMs)] : [])];
    this.runner = new ScriptRunner(context.clock);
    this.limitTimer = new Timer(context.clock, () => this.stop(TOO_SLOW));
    this.limitTimer.start(LIMIT_MS);
    this.runner.run(this.runRows(), () => this.stop(''));
  }

  /** Ends the test. The remaining rows are not observable, for `reason`. The report still follows. */
  stop(reason: string): void {
    if (this.state !== 'running') return;
    this.state = 'closing';
    this.limitTimer.stop();
    for (const requirement of this.requirements.slice(this.rows.length)) {
      this.addRow(requirement, blocked(reason));
    }
    this.runner.run(this.lac.close(), () => this.listener.onDone(this.buildReport()));
  }

  private *runRows(): Script<void> {
    const { lac, settings } = this;
    const problem = yield* lac.connect();
    const { capability } = lac;
    if (!capability) return this.stop(`no tunnel came up: ${problem ?? ''}`);
    this.hostName = lac.tunnel?.peerAvps.hostName ?? '';
    const { secret, holdForMs = 0 } = settings;
    const facts = { capability, hiding: secret && { secret, random: this.context.random } };
    const packets = lac.wire.recorded.filter(({ name }) => name === 'SCCRQ' || name === 'SCCRP');
    const caseRunner = new CaseRunner(lac);
    for (const requirement of this.requirements) {
      if (!REQUIREMENTS.includes(requirement)) this.limitTimer.start(holdForMs + LIMIT_MS);
      const plan = requirement.plan(facts);
      const outcome = Array.isArray(plan) ? yield* caseRunner.runAll(plan) : { packets, ...plan };
      this.addRow(requirement, outcome);
    }
  }

  private addRow(row: Requirement, outcome: Outcome): void {
    const { id, section, requirement } = row;
    const { result, detail = null } = outcome;
    if (result === 'not-observable' && outcome.isBlocked && REQUIREMENTS.includes(row)) {
      this.firstBlockedReason ??= outcome.detail;
    }
    const packets = result === 'fail' ? (outcome.packets ?? []) : [];
    const added = { id, section, requirement, result, detail, packets };
    this.rows.push(added);
    this.listener.onRow(added);
  }

  private buildReport(): ConformReport {
    return {
      ...this.verdict(),
      lns: formatAddress(this.settings.lns),
      hostName: this.hostName ?? null,
      login: this.lac.login ?? null,
      rows: this.rows,
    };
  }

  private verdict(): Pick<ConformReport, 'verdict' | 'reason'> {
    const idsWith = (wanted: ConformRow['result']) =>
      this.rows.filter(({ result }) => result === wanted).map(({ id }) => id);
    const failed = idsWith('fail');
    if (failed.includes('capability')) {
      const reason = 'the LNS does not advertise RFC 3573, so a LAC must not tell it of holds';
      return { verdict: 'unsupported', reason };
    }
    if (failed.length > 0) {
      return {
        verdict: 'fails',
        reason: `${formatCount(failed.length, 'row')} failed: ${failed.join(', ')}`,
      };
    }
    if (this.firstBlockedReason !== undefined) {
      return { verdict: 'unreachable', reason: this.firstBlockedReason };
    }
    const unobserved = idsWith('not-observable');
    const rest = unobserved.length > 0 ? `; not observable: ${unobserved.join(', ')}` : '';
    const hint = unobserved.includes('data-during-hold') ? this.lac.loginHint : '';
    return {
      verdict: 'conforms',
      reason: `${formatCount(idsWith('pass').length, 'row')} passed${rest}${hint}`,
    };
  }
}
