import { basename } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { emit, warn, type Context } from '../../core/context.js';
import { Failure, withErrorLocation } from '../../core/errors.js';
import type { ReloadReport } from '../../core/events.js';
import type { Address, Network } from '../../core/network.js';
import type { ServiceStatus } from '../../core/status.js';
import { quoted } from '../../core/text.js';
import { argumentText, suggest } from '../../core/values.js';
import { addressMatcher } from '../../io/address.js';
import { SCRIPTS_TIMEOUT_MS, spawnStream } from '../../io/child.js';
import { waitUntil } from '../../io/system.js';
import { AddressPool } from '../../lns/address-pool.js';
import { sessionName, type StartPpp } from '../../lns/lns-call.js';
import { Lns, type LnsServerSettings } from '../../lns/lns.js';
import { checkPlaceholders, programArguments, programEnvironment } from '../../lns/program.js';
import { LcpPeer } from '../../ppp/lcp-peer.js';
import { LoginServer } from '../../ppp/login-server.js';
import { LOGIN_OPTIONS } from '../../ppp/login.js';
import { streamPeer } from '../../ppp/ppp-peer.js';
import { diffSettings } from '../../settings/changes.js';
import { RELOADABLE_LNS_KEYS, LNS_OPTIONS } from '../../settings/lns-options.js';
import {
  checkAccessControl,
  type LnsSettings,
  type LnsValues,
} from '../../settings/lns-settings.js';
import type { Observers } from '../common/observers.js';
import { Service, type CallCommand } from '../common/service.js';

/** Long enough for a PPP program that has to be killed. */
const STOP_TIMEOUT_MS = 3500;

export async function stopLns(lns: Lns): Promise<void> {
  lns.stop();
  await waitUntil(() => lns.stopped, STOP_TIMEOUT_MS);
  // Wait for pppd's ip-down scripts, because systemd kills what is left when holdline exits.
  await waitUntil(() => lns.sessions === 0, SCRIPTS_TIMEOUT_MS - STOP_TIMEOUT_MS);
}

function builtInPpp({ clock, random }: Context, { echoInterval, askLogin }: LnsValues): StartPpp {
  return (_call, link) => {
    const login = askLogin && {
      requestedLogin: LOGIN_OPTIONS[askLogin],
      upperLayer: new LoginServer(clock, random, (frame) => link.send(frame)),
    };
    return new LcpPeer({ clock, random, echoIntervalMs: echoInterval, ...login }, link);
  };
}

function pppStarter(context: Context, values: LnsValues): StartPpp {
  const { exec } = values;
  if (!exec) return builtInPpp(context, values);
  return (call, link) => {
    const program = {
      argv: programArguments(exec, call),
      environment: programEnvironment(call),
      isPppd: exec.some((word) => basename(word) === 'pppd'),
      onStderr: (text: string) => warn(context, sessionName(call), 'program', text),
    };
    return streamPeer((listener) => spawnStream(program, listener), link);
  };
}

const serverSettings = (context: Context, { values, secret }: LnsSettings): LnsServerSettings => ({
  ...values,
  secret,
  pool: values.pool === undefined ? undefined : new AddressPool(values.pool),
  helloIntervalMs: values.helloInterval,
  graceMs: values.holdGrace,
  allows: values.allow.length > 0 ? addressMatcher(values.allow) : () => true,
  startPpp: pppStarter(context, values),
});

/** A running LNS and the operator commands that act on it. `network` listens at `address`. */
export class LnsService extends Service<LnsSettings> {
  private readonly lns: Lns;

  constructor(
    settings: LnsSettings,
    observers: Observers,
    network: Network,
    readonly address: Address,
  ) {
    super(settings, observers);
    const { context, cleanup } = observers;
    const lns = (this.lns = new Lns(context, serverSettings(context, settings), network));
    cleanup.defer(() => lns.close());
    let toDial = settings.values.dial;
    observers.add(({ event }) => {
      if (event === 'tunnel-up' && toDial !== undefined && lns.dial(toDial)) toDial = undefined;
    });
  }

  /** Registers the last cleanup step, so that a stop closes the tunnels before anything else. */
  start(): void {
    this.observers.cleanup.defer(() => stopLns(this.lns));
  }

  status(): ServiceStatus {
    const { draining } = this.lns;
    const problems = this.observers.problems.current;
    return { ...this.lns.status(), role: 'lns', draining, problems };
  }

  healthProblem(): string | undefined {
    return this.lns.draining ? 'draining' : undefined;
  }

  fullReason(): string | undefined {
    return this.lns.fullReason();
  }

  actOnCall(command: CallCommand, argument: string): string {
    const target = argumentText('session', argument);
    if (command !== 'hangup') {
      throw new Failure(`this is an LNS, which has no modems; give "${command}" to the bridge`);
    }
    const name = /^\d+$/.test(target) ? `session-${target}` : target;
    const { lines } = this.lns.status();
    const names = lines.map(({ line }) => line);
    const chosen = names.includes(name)
      ? [name]
      : lines.flatMap(({ line, call }) => (call?.user === target ? line : []));
    for (const session of chosen) this.lns.hangUp(session);
    if (chosen.length > 0) return `${chosen.join(', ')}: hanging up`;
    // List all sessions and suggest none. Their names differ by one digit, so the closest match
    // would be another user's call.
    const hint = names.length > 0 ? suggest('', names) : 'the LNS has no calls';
    throw new Failure(`there is no session or user ${quoted(target)}; ${hint}`, {
      code: 'no-such-line',
    });
  }

  setDraining(draining: boolean, line?: string): undefined {
    if (line !== undefined) {
      throw new Failure(
        `an LNS is drained as a whole; leave out ${quoted(argumentText('line', line))}`,
      );
    }
    emit(this.observers.context, null, { event: 'drain', draining });
    this.lns.draining = draining;
  }

  protected apply(settings: LnsSettings): ReloadReport {
    const { atStart, settings: old } = this;
    const { values } = settings;
    // A reload cannot change the address or the pool, so validate against those from start-up.
    checkAccessControl(settings, this.address.host);
    withErrorLocation('exec', () =>
      checkPlaceholders(values.exec ?? [], atStart.pool !== undefined),
    );
    this.lns.reconfigure(serverSettings(this.observers.context, settings));
    const report = diffSettings(LNS_OPTIONS, RELOADABLE_LNS_KEYS, atStart, old.values, values);
    if (!isDeepStrictEqual(old.secret, settings.secret)) report.changes.push('secret: changed');
    return report;
  }
}
