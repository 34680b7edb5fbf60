import { join, unhdlc } from './wire.js';

/** A scripted modem. It stores settings and answers OK to each command, and tests do the rest. */
export class RawModem {
  commands = [];
  settings = new Map();
  written = Buffer.alloc(0);

  /** `replies` maps a command to the lines of its reply, or to null for no reply. */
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
    if (reply !== null && !/^AT[AD]/.test(command)) this.say(...(reply ?? this.execute(command)));
  }

  execute(command) {
    const [, name, value, query] = /^AT([+\w]+)(?:=(\d+)|(\?))$/.exec(command) ?? [];
    if (value) this.settings.set(name, value);
    return query && this.settings.has(name) ? [this.settings.get(name), 'OK'] : ['OK'];
  }
}
