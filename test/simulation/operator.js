import { Timer } from '../../src/core/clock.ts';
import { Failure } from '../../src/core/errors.ts';

/** The probability that the operator acts from inside the handler of an event. */
const ACT_IN_HANDLER_PROBABILITY = 0.012;

/**
 * Calls the library at random moments, and from inside the event handlers of the bridge and the
 * LNSs. Only its hang-ups and holds may end a call.
 */
export class Operator {
  /** The line that it is hanging up now. Only that line's call may end as `operator`. */
  hungUp = new Set();

  constructor(simulation) {
    const { world, check, count, config } = simulation;
    const { clock, random } = world;
    Object.assign(this, { simulation, clock, random, check, count, config });
    this.timer = new Timer(clock, () => {
      this.timer.start(random.pick([1, 20, 500, 4000, 15_000]) * random.fraction());
      this.act();
    });
    this.undrainTimer = new Timer(clock, () => simulation.library.undrain());
  }

  start() {
    this.timer.start(0);
  }

  /** Stops acting, restores the config and ends any drain. */
  stop() {
    this.timer.stop();
    this.undrainTimer.stop();
    this.config.restore();
    this.simulation.library.reload();
    this.simulation.library.undrain();
  }

  fromBridge({ event, line }) {
    if (!this.shouldActInHandler()) return;
    this.count(`acts inside: ${event}`);
    this.act(line);
  }

  fromLns({ event, line }, lns) {
    if (!this.shouldActInHandler()) return;
    this.count(`acts inside an LNS's: ${event}`);
    if (this.random.chance(0.5)) lns.hangUp(line);
    else this.act();
  }

  shouldActInHandler() {
    return this.timer.running && this.random.chance(ACT_IN_HANDLER_PROBABILITY);
  }

  /** Acts on the line named `wanted`, or else on any line, preferring one in a rare state. */
  act(wanted) {
    const { library } = this.simulation;
    const { lines, draining } = library.status();
    this.check(
      !draining || lines.every((line) => line.draining),
      'a line of a drained bridge takes calls',
    );
    const rare = lines.find(({ state }) => state === 'offline' || state === 'dialing');
    const line = lines.find((one) => one.line === wanted) ?? rare ?? this.random.pick(lines);
    const verb = this.random.pick([
      'reload',
      'reload',
      'drain',
      'undrain',
      'hangup',
      'answerHoldOrResume',
    ]);
    this.count(`${verb} while ${line.state}`);
    try {
      this[verb](library, line);
    } catch (error) {
      if (!(error instanceof Failure) || error.code !== 'line-state') throw error;
    }
  }

  reload(library, { device }) {
    this.config.change(device);
    library.reload();
  }

  drain(library, { line }) {
    if (!this.undrainTimer.running) this.undrainTimer.start(this.random.between(0, 20_000));
    const draining = library.drain(this.random.chance(0.3) ? undefined : line);
    // Ignore the rejection for a failed check, which has already ended the run.
    draining.catch((error) => error === this.simulation.failure || Promise.reject(error));
  }

  undrain(library, { line }) {
    library.undrain(this.random.chance(0.3) ? undefined : line);
  }

  hangup(library, { line }) {
    this.hungUp.add(line);
    try {
      library.hangup(line);
    } finally {
      this.hungUp.delete(line);
    }
  }

  answerHoldOrResume(library, { line, device, call }) {
    const caller = this.simulation.callerAt(device);
    // Skip a modem with auto-answer on: ATA could collide with its own answer.
    const hasAutoAnswer = this.simulation.lineAt(device).settings.init.length > 0;
    if (caller.modem.state === 'ringing' && !hasAutoAnswer) return library.answer(line);
    if (!call || !caller.call) return library.reopenLogs();
    caller.call.hadOperatorHold = true;
    return this.random.chance(0.5) ? library.hold(line, '10s') : library.resume(line);
  }
}
