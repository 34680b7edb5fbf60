import { Timer } from '../../src/core/clock.ts';
import { Failure } from '../../src/core/errors.ts';

/** How likely each event is to make the operator act from inside it. */
const IMPULSE = 0.012;

/**
 * Uses the library as a restless program would: at random moments, and from inside the events of
 * the bridge and the LNSs. Of all that it does, only a hang-up or a hold may cost a call.
 */
export class Operator {
  /** The lines whose calls it has hung up, until the bridge says so. */
  hungUp = new Set();

  constructor(simulation) {
    const { world, check, count, plan } = simulation;
    const { clock, random } = world;
    Object.assign(this, { simulation, clock, random, check, count, plan });
    this.timer = new Timer(clock, () => {
      this.timer.start(random.pick([1, 20, 500, 4000, 15_000]) * random.fraction());
      this.act();
    });
    this.relent = new Timer(clock, () => simulation.library.undrain());
  }

  start() {
    this.timer.start(0);
  }

  /** Puts back what it has changed. */
  leave() {
    this.timer.stop();
    this.relent.stop();
    this.plan.restore();
    this.simulation.library.reload();
    this.simulation.library.undrain();
  }

  fromBridge({ event, line }) {
    if (!this.hasImpulse()) return;
    this.count(`acts inside: ${event}`);
    this.act(line);
  }

  fromLns({ event, line }, lns) {
    if (!this.hasImpulse()) return;
    this.count(`acts inside an LNS's: ${event}`);
    if (this.random.chance(0.5)) lns.hangUp(line);
    else this.act();
  }

  hasImpulse() {
    return this.timer.running && this.random.chance(IMPULSE);
  }

  /** On the line that `wanted` names, or on any, with a liking for the states that are rare. */
  act(wanted) {
    const { library } = this.simulation;
    const { lines, draining } = library.status();
    this.check(
      !draining || lines.every((line) => line.draining),
      'a line of a drained bridge takes calls',
    );
    const rare = lines.find(({ state }) => state === 'offline' || state === 'dialing');
    const line = lines.find((one) => one.line === wanted) ?? rare ?? this.random.pick(lines);
    const verb = this.random.pick(['reload', 'reload', 'drain', 'undrain', 'hangup', 'meddle']);
    this.count(`${verb} while ${line.state}`);
    try {
      this[verb](library, line);
    } catch (error) {
      if (!(error instanceof Failure) || error.code !== 'line-state') throw error;
    }
  }

  reload(library, { device }) {
    this.plan.change(device);
    library.reload();
  }

  drain(library, { line }) {
    if (!this.relent.running) this.relent.start(this.random.between(0, 20_000));
    const draining = library.drain(this.random.chance(0.3) ? undefined : line);
    // A check that failed in there has ended the run already.
    draining.catch((error) => error === this.simulation.failure || Promise.reject(error));
  }

  undrain(library, { line }) {
    library.undrain(this.random.chance(0.3) ? undefined : line);
  }

  hangup(library, { line, call }) {
    if (call) this.hungUp.add(line);
    library.hangup(line);
  }

  meddle(library, { line, device, call }) {
    const caller = this.simulation.callerAt(device);
    // An ATA can cross a ring that the modem answers by itself, and no bridge could prevent that.
    const byItself = this.simulation.lineAt(device).settings.init.length > 0;
    if (caller.modem.state === 'ringing' && !byItself) return library.answer(line);
    if (!call || !caller.call) return library.reopenLogs();
    caller.call.meddled = true;
    return this.random.chance(0.5) ? library.hold(line, '10s') : library.resume(line);
  }
}
