import { join, unhdlc } from './wire.js';

/** A modem that keeps each setting and says OK to every command, and otherwise only what a test has it say. */
export class RawModem {
  commands = [];
  settings = new Map();
  written = Buffer.alloc(0);

  /** `replies` maps a command to its lines, or to null for silence. */
  constructor(transmit, replies = {}) {
    Object.assign(this, { transmit, replies });
  }

  get frames() {
    return unhdlc(this.written);
  }

  say(...lines) {
    this.transmit(join(...lines.map((line) => `\r\n${line}\r\n`)));
  }

  receive(bytes) {
    this.written = join(this.written, bytes);
    const command = /(?:^|~)(AT[ -}]*)\r$|^(\+\+\+)$/
      .exec(bytes.toString('latin1'))
      ?.slice(1)
      .find(Boolean);
    if (!command) return;
    this.commands.push(command);
    const reply = this.replies[command];
    if (reply !== null && !/^AT[AD]/.test(command)) this.say(...(reply ?? this.obey(command)));
  }

  obey(command) {
    const [, name, value, query] = /^AT([+\w]+)(?:=(\d+)|(\?))$/.exec(command) ?? [];
    if (value) this.settings.set(name, value);
    return query && this.settings.has(name) ? [this.settings.get(name), 'OK'] : ['OK'];
  }
}
