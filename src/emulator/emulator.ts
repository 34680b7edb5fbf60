import { Timer, type Clock } from '../core/clock.js';
import type { ByteStream } from '../core/ports.js';
import { LcpCaller, type StartCaller } from './caller.js';
import { EmulatedModem, type ModemOptions } from './modem.js';
import type { Condition, Step } from './scenario.js';
import { Cause, type ModemEvent } from './sides.js';

const POLL_MS = 20;
const STEP_TIMEOUT_MS = 60_000;
const PING_TIMEOUT_MS = 15_000;
/** The DTE is assumed to have finished modem setup when it has sent no command for this long. */
const SETTLED_MS = 400;
const DIGIT_MS = 150;
const DEFAULT_NUMBER = '5550100';
const PING_PAYLOAD = Buffer.from(Array.from({ length: 56 }, (_, index) => index));

export type EmulatorEvent =
  ModemEvent | { event: 'step' | 'caller'; text: string } | { event: 'pong' };

export interface EmulatorOptions extends ModemOptions {
  random: (length: number) => Buffer;
  /** Replaces the built-in caller. */
  startCaller?: StartCaller | undefined;
  onEvent: (event: EmulatorEvent) => void;
}

export interface Cable {
  plug(): void;
  unplug(): void;
}

/**
 * A pause in a step. With `until`, the step continues once that returns true, and fails with
 * `timeoutMessage` after `ms`. Without `until`, the step continues after `ms`.
 */
interface Wait {
  ms: number;
  until?: () => boolean;
  otherwise?: string;
}

type Numbers = Record<'from' | 'to', string | undefined>;

class StepFailed extends Error {}

/** Runs scenario steps against an emulated modem, and starts a caller for each call. */
export class Emulator {
  readonly modem: EmulatedModem;
  cable: Cable | undefined;
  private caller: ByteStream | undefined;
  private readonly timer: Timer;
  private onTimer: (() => void) | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly options: EmulatorOptions,
  ) {
    this.timer = new Timer(clock, () => this.onTimer?.());
    this.modem = new EmulatedModem(clock, options, {
      receive: (bytes) => this.caller?.write(bytes),
      notice: (event) => {
        options.onEvent(event);
        if (event.event === 'state') this.followCall();
      },
    });
  }

  /** Runs one step, then calls `done`, with a failure message if the step failed. */
  play(step: Step, done: (failure?: string) => void): void {
    const waits = this.perform(step);
    const proceed = () => {
      let next;
      try {
        next = waits.next();
      } catch (error) {
        if (error instanceof StepFailed) return done(`${step.text}: ${error.message}`);
        throw error;
      }
      if (next.done) return done();
      const { ms, until, otherwise = '' } = next.value;
      const deadline = this.clock.now() + ms;
      this.onTimer = () => {
        if (!until || until()) proceed();
        else if (this.clock.now() >= deadline) done(`${step.text}: ${otherwise}`);
        else this.timer.start(POLL_MS);
      };
      this.timer.start(until ? 0 : ms);
    };
    this.options.onEvent({ event: 'step', text: step.text });
    proceed();
  }

  stop(): void {
    this.timer.stop();
    this.modem.powerCycle();
  }

  private *perform(step: Step): Generator<Wait, void, void> {
    const { modem } = this;
    switch (step.verb) {
      case 'call':
        if (modem.lineKind === 'ring') yield this.expect('ready');
        yield* this.beginCall(step);
        yield {
          ms: STEP_TIMEOUT_MS,
          until: () =>
            modem.inCall || !(modem.callerWaits || ['ringing', 'training'].includes(modem.state)),
          otherwise: 'nobody answered',
        };
        return this.require('online');
      case 'ring':
        return yield* this.beginCall(step);
      case 'line':
        modem.lineKind = step.kind;
        return;
      case 'ping':
        for (let sent = 0; sent < step.count; sent++) yield* this.ping();
        return;
      case 'wait':
        return yield { ms: step.ms };
      case 'expect':
        return yield this.expect(step.condition, step.ms);
      case 'hold':
        this.require('online');
        if (!modem.requestHold()) yield this.expect('online');
        return;
      case 'resume':
        // If the hold was refused, the call is still online and there is nothing to resume.
        if (modem.state === 'online') return;
        this.require('held');
        modem.resume();
        return yield this.expect('online');
      case 'retrain':
        this.require('online');
        modem.retrain(step.speed);
        return yield this.expect('online');
      case 'hangup':
        return modem.hangUp();
      case 'cleardown':
        return modem.hangUp(Cause.cleardown);
      case 'noise':
        return modem.serial.host?.write(this.options.random(32));
      case 'quirk':
        modem.quirks[step.on ? 'add' : 'delete'](step.quirk);
        return;
      case 'reset':
        return modem.powerCycle();
      case 'unplug':
        this.cable?.unplug();
        return modem.powerCycle();
      case 'plug':
        return this.cable?.plug();
      case 'quit':
        return;
    }
  }

  private *beginCall(numbers: Numbers): Generator<Wait, void, void> {
    const { modem } = this;
    if (modem.lineKind === 'ring') return this.ring(numbers);
    if (modem.inCall) this.require('idle');
    if (modem.lineKind === 'dtmf') {
      yield this.expect('dial-tone');
      for (const digit of (numbers.to ?? DEFAULT_NUMBER).match(/[\d*]/g) ?? []) {
        modem.voice.press(digit);
        yield { ms: DIGIT_MS };
      }
    }
    modem.arrive();
  }

  private ring({ from, to }: Numbers): void {
    this.require('idle');
    const calling = from === undefined ? [] : this.options.personality.callerId(from);
    this.modem.ring([...calling, ...(to === undefined ? [] : [`NDID = ${to}`])]);
  }

  private *ping(): Generator<Wait, void, void> {
    const { caller } = this;
    this.require('online');
    if (!(caller instanceof LcpCaller)) throw new StepFailed('only the built-in caller can ping');
    yield { ms: PING_TIMEOUT_MS, until: () => caller.lcp.opened, otherwise: 'LCP did not open' };
    const before = caller.replies;
    caller.lcp.echo(PING_PAYLOAD);
    yield {
      ms: PING_TIMEOUT_MS,
      until: () => caller.replies > before,
      otherwise: 'no Echo-Reply came',
    };
    this.options.onEvent({ event: 'pong' });
  }

  private expect(condition: Condition, ms = STEP_TIMEOUT_MS): Wait {
    const { modem, clock } = this;
    const isSettled = () =>
      modem.state === 'idle' &&
      clock.now() - (modem.serial.lastCommandAt ?? Infinity) >= SETTLED_MS;
    if (condition === 'ready') {
      const until = () => isSettled() || modem.state === 'listening' || modem.voice.playing;
      return { ms, until, otherwise: 'no program set the modem up' };
    }
    if (condition === 'dial-tone') {
      return { ms, until: () => modem.voice.givesDialTone, otherwise: 'there was no dial tone' };
    }
    const otherwise = `the line did not become ${condition}`;
    return { ms, until: () => modem.state === condition, otherwise };
  }

  private require(state: string): void {
    if (this.modem.state !== state) {
      throw new StepFailed(`the line is ${this.modem.state}, not ${state}`);
    }
  }

  private followCall(): void {
    const { modem, clock, options } = this;
    if (!modem.inCall) {
      this.caller?.close();
      this.caller = undefined;
      return;
    }
    const listener = {
      data: (bytes: Buffer) => modem.fromCaller(bytes),
      drain: () => undefined,
      closed: () => modem.hangUp(),
    };
    this.caller ??=
      options.startCaller?.(listener) ?? new LcpCaller(clock, options.random(4), listener);
  }
}
