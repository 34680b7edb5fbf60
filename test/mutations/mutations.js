const RULES = ['rules'];
const SIMULATION = ['simulation'];
const BOTH = [...RULES, ...SIMULATION];

/** What is broken, the file in src, the text, what it becomes, and the suites that must notice. */
// prettier-ignore
export const MUTATIONS = [
  ['rule 1, hold is disabled', 'modem/command/setup.ts', "'AT+PMH=0'", "'AT+PMH=1'", BOTH],
  ['rule 2, 14 is a grant', 'core/hold-timeout.ts', 'code <= UNLIMITED', 'code <= 14', RULES],
  ['rule 2, CONNECT is no resume', 'modem/data/connection.ts', "result.kind === 'connect'", 'false', BOTH],
  ['rule 2, a frame is no resume', 'modem/data/connection.ts', 'this.resume();\n    this.lcp', 'this.lcp', RULES],
  ['rule 3, without the capability', 'l2tp/hold-reporter.ts', 'if (!knowsHold(peer)) return;', '', BOTH],
  ['rule 3, in the wrong form', 'l2tp/hold-reporter.ts', 'peer.modemOnHoldCapable\n', 'true\n', BOTH],
  ['rule 3, before ICCN', 'l2tp/session.ts', 'this.send({ type: this.flow.connected', 'this.establish(speeds);\nthis.send({ type: this.flow.connected', BOTH],
  ['rule 3, after CDN', 'l2tp/session-table.ts', "if (type === 'CDN') this.tunnel.withdraw(id);", '', BOTH],
  ['rule 3, an early hold is forgotten', 'lac/bridge.ts', 'this.reporter.update();', '', BOTH],
  ['rule 3, a repeat is a change', 'modem/data/connection.ts', 'if (this.account.hold) return false;', 'this.resume();', RULES],
  ['rule 3, a resume before CDN', 'modem/call.ts', 'this.connection?.close();', 'this.connection?.resume();\nthis.connection?.close();', BOTH],
  ['rule 4, text in a frame counts at once', 'modem/data/data-reader.ts', 'HOLD_QUIET_MS = 250', 'HOLD_QUIET_MS = 0', BOTH],
  ['rule 4, a hang-up needs no more quiet than a hold', 'modem/data/data-reader.ts', 'HANG_UP_QUIET_MS = 2000', 'HANG_UP_QUIET_MS = 250', RULES],
  ['rule 4, the halves are not joined', 'modem/data/open-frame.ts', '[...this.joins(), whole]', '[whole]', RULES],
  ['rule 5, frames are written', 'modem/data/connection.ts', "if (this.account.hold) return this.account.countDrop('held');", '', RULES],
  ['rule 5, frames are kept', 'modem/data/connection.ts', "this.account.countDrop('held', this.queue.clear());", '', RULES],
  ['rule 6, no end', 'core/call-account.ts', 'if (seconds !== null) this.overdue', 'if (false) this.overdue', BOTH],
  ['rule 6, no grace', 'core/call-account.ts', ' + this.options.graceMs', '', RULES],
  ['a frame is altered', 'ppp/hdlc.ts', 'fcs === FCS_GOOD && ', '', SIMULATION],
  ['a frame reaches another call', 'l2tp/session-table.ts', 'this.byId.get(packet.sessionId)', '[...this.byId.values()][0]', SIMULATION],
  ['a session is left behind', 'lns/lns.ts', 'this.calls.delete(call);', '', SIMULATION],
  ['a timer is left behind', 'l2tp/tunnel.ts', 'this.hello.stop();', '', SIMULATION],
  ['a line stays away', 'modem/line.ts', 'this.reopen.start(retryMs);', '', SIMULATION],
];
