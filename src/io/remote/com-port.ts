/** The client's side of RFC 2217: a serial port at the far end of a telnet connection. */
import { Timer, type Clock } from '../../core/clock.js';
import type { Serial, Signals, StreamListener } from '../../core/ports.js';
import { ComPortOutput, COM_PORT, Command } from './com-port-output.js';
import { Greeting, PLAIN_TELNET } from './greeting.js';
import { negotiation, TelnetParser, Verb } from './telnet.js';

const BINARY = 0;
const SUPPRESS_GO_AHEAD = 3;
/** A server's commands have the client's codes plus this. */
const FROM_SERVER = 100;

const Control = { noFlow: 1, hardwareFlow: 3, dtrOn: 8, dtrOff: 9, rtsOn: 11 } as const;
const [NO_PARITY, ONE_STOP_BIT, PURGE_BOTH, ALL_CHANGES] = [1, 1, 3, 255];
const [DCD_BIT, CTS_BIT] = [128, 16];

const OPENING = [
  [Verb.will, COM_PORT],
  [Verb.will, BINARY],
  [Verb.do, BINARY],
  [Verb.will, SUPPRESS_GO_AHEAD],
  [Verb.do, SUPPRESS_GO_AHEAD],
] as const;

const OPEN_TIMEOUT_MS = 5000;
const COMMAND_TIMEOUT_MS = 2000;
const FLUSH_TIMEOUT_MS = 500;
const HEARTBEAT_MS = 2000;
const SILENCE_MS = 10_000;
/** A modem takes no data while it retrains, and a server that waits for it reads no commands. */
const BLOCKED_SILENCE_MS = 30_000;

export interface Wire {
  send(bytes: Buffer): void;
  /** Breaks the connection off. The reason is for the user. */
  fail(reason: string): void;
  close(done?: () => void): void;
}

export class ComPort {
  private phase: 'negotiating' | 'configuring' | 'open' | 'over' = 'negotiating';
  private signals: Signals | undefined;
  private dtr: boolean | undefined;
  private flowControl = false;
  private stallExpected = false;
  private silentMs = 0;
  private readonly warnings: { code: string; message: string }[] = [];
  /** Each is said once, so that no server can start a loop. */
  private readonly said = new Set<string>();
  private readonly greeting = new Greeting();
  private readonly output: ComPortOutput;
  private readonly openLimit: Timer;
  private readonly heartbeat: Timer;
  private readonly parser = new TelnetParser({
    data: (bytes) => this.phase === 'open' && this.listener.data(bytes),
    negotiation: (verb, option) => this.phase !== 'over' && this.negotiate(verb, option),
    subnegotiation: (bytes) => this.phase !== 'over' && bytes[0] === COM_PORT && this.obey(bytes),
  });

  constructor(
    private readonly clock: Clock,
    private readonly wire: Wire,
    private readonly baud: number,
    private readonly listener: Pick<StreamListener, 'data' | 'drain'>,
    private readonly opened: (port: Serial) => void,
  ) {
    this.output = new ComPortOutput(
      (bytes) => wire.send(bytes),
      () => listener.drain(),
    );
    this.heartbeat = new Timer(clock, () => this.beat());
    this.openLimit = new Timer(clock, () => this.fail(this.whyRefused()));
    this.openLimit.start(OPEN_TIMEOUT_MS);
    for (const [verb, option] of OPENING) this.say(verb, option);
  }

  receive(bytes: Buffer): void {
    this.silentMs = 0;
    this.greeting.hear(bytes);
    this.parser.push(bytes);
  }

  stop(): void {
    this.phase = 'over';
    this.openLimit.stop();
    this.heartbeat.stop();
  }

  private fail(reason: string): void {
    if (this.phase === 'over') return;
    this.stop();
    this.wire.fail(reason);
  }

  private whyRefused(): string {
    const { greeting } = this;
    const opening = Buffer.concat(OPENING.map(([verb, option]) => negotiation(verb, option)));
    if (greeting.otherService) return greeting.otherService;
    if (!greeting.isTelnet || greeting.echoes(opening)) {
      return 'the server does not answer as RFC 2217 asks; turn that on there, or use tcp://';
    }
    if (!greeting.hasComPort) return PLAIN_TELNET;
    return 'the server agrees to RFC 2217, but does not set the port up; see its log, and check its device';
  }

  private say(verb: number, option: number): void {
    const key = `${verb} ${option}`;
    if (!this.said.has(key)) this.wire.send(negotiation(verb, option));
    this.said.add(key);
  }

  private negotiate(verb: number, option: number): void {
    const wanted = [BINARY, SUPPRESS_GO_AHEAD, COM_PORT].includes(option);
    if (verb === Verb.will) this.say(wanted ? Verb.do : Verb.dont, option);
    else if (verb === Verb.do) this.say(wanted ? Verb.will : Verb.wont, option);
    else if (option === BINARY) this.fail('the server refuses 8-bit data; turn on its binary mode');
    if (option !== COM_PORT) return;
    if (verb === Verb.dont) this.fail(this.whyRefused());
    else if (verb === Verb.do && this.phase === 'negotiating') this.configure();
  }

  /** In the order of section 2. */
  private configure(): void {
    const { output } = this;
    const speed = Buffer.alloc(4);
    speed.writeUInt32BE(this.baud);
    this.phase = 'configuring';
    output.command(Command.baudRate, ...speed);
    output.setDataSize();
    output.command(Command.parity, NO_PARITY);
    output.command(Command.stopSize, ONE_STOP_BIT);
    for (const value of [Control.noFlow, Control.dtrOn, Control.rtsOn]) {
      output.command(Command.control, value);
    }
    output.command(Command.modemStateMask, ALL_CHANGES);
    output.mark(() => {
      this.phase = 'open';
      this.openLimit.stop();
      this.heartbeat.start(HEARTBEAT_MS);
      this.opened(this.asSerial());
    });
  }

  private obey(bytes: Buffer): void {
    const [, code = 0, value] = bytes;
    switch (code - FROM_SERVER) {
      case Command.dataSize:
        return this.output.markReached();
      case Command.suspend:
        return this.output.suspend();
      case Command.resume:
        return this.output.resume();
      case Command.control:
        if (value === Control.dtrOn || value === Control.dtrOff) this.dtr = value === Control.dtrOn;
        return;
      case Command.modemState:
        if (value === undefined) return;
        this.signals = { dcd: (value & DCD_BIT) !== 0, cts: (value & CTS_BIT) !== 0 };
        return this.output.setClearToSend(this.signals.cts || !this.flowControl);
      case Command.baudRate:
        if (bytes.length === 6 && this.phase === 'configuring') {
          this.checkSpeed(bytes.readUInt32BE(2));
        }
    }
  }

  private checkSpeed(speed: number): void {
    if (speed === this.baud) return;
    const message = `the terminal server uses ${speed} baud, not ${this.baud}; give that as --baud, or change it there`;
    this.warnings[0] = { code: 'port-speed', message };
  }

  private beat(): void {
    const { output } = this;
    const stalled = this.stallExpected || (this.flowControl && this.signals?.cts === false);
    const excused = output.suspended || (stalled && output.mayBeBlocked);
    this.silentMs = excused ? 0 : this.silentMs + HEARTBEAT_MS;
    if (this.silentMs > (output.mayBeBlocked ? BLOCKED_SILENCE_MS : SILENCE_MS)) {
      return this.fail('the terminal server has stopped answering');
    }
    if (!output.awaitsAnswer) output.mark();
    this.heartbeat.start(HEARTBEAT_MS);
  }

  /** `done` learns whether the server got that far in time. */
  private ask(code: number, value: number, ms: number, done: (answered: boolean) => void): void {
    const limit = new Timer(this.clock, () => done(false));
    limit.start(ms);
    this.output.command(code, value);
    this.output.mark(() => {
      if (!limit.running) return;
      limit.stop();
      done(true);
    });
  }

  private setDtr(on: boolean, done: (worked: boolean) => void): void {
    this.dtr = undefined;
    this.ask(
      Command.control,
      on ? Control.dtrOn : Control.dtrOff,
      COMMAND_TIMEOUT_MS,
      (answered) => {
        // Neither DTR nor +++ can pass data that is stuck. A server should hang up when its client goes.
        if (!answered && this.output.mayBeBlocked) {
          this.fail('the terminal server takes no more data');
        }
        // sredird does as it is asked, and then answers with the state of its flow control.
        const worked = answered && this.dtr !== !on;
        // It may have dropped all the same, or do so yet, and a modem without DTR answers no call.
        if (!on && !worked) this.output.command(Command.control, Control.dtrOn);
        done(worked);
      },
    );
  }

  private asSerial(): Serial {
    const { output } = this;
    return {
      warnings: this.warnings,
      write: (bytes) => output.write(bytes),
      cancelWrite: () => output.cancelWrite(),
      flush: (done) => {
        output.cancelWrite();
        // A server may take a second to say that CTS is back, and commands for the modem follow.
        output.setClearToSend(true);
        this.ask(Command.purge, PURGE_BOTH, FLUSH_TIMEOUT_MS, () => done());
      },
      setDtr: (on, done) => this.setDtr(on, done),
      setFlowControl: (on, done) => {
        this.flowControl = on;
        output.setClearToSend(true);
        const value = on ? Control.hardwareFlow : Control.noFlow;
        this.ask(Command.control, value, COMMAND_TIMEOUT_MS, () => done());
      },
      readSignals: (done) => void this.clock.after(0, () => done(this.signals)),
      signalsLag: true,
      expectStall: (expected) => (this.stallExpected = expected),
      close: (done) => {
        this.stop();
        this.wire.close(done);
      },
    };
  }
}
