const RULES = ['rules'];
const SIMULATION = ['simulation'];
const QUEUE = ['queue'];
const ECHOES = ['echoes'];
const BOTH = [...RULES, ...SIMULATION];

/** What is broken, the file in src, the text, what it becomes, and the suites that must notice. */
// prettier-ignore
export const MUTATIONS = [
  ['rule 1, hold is disabled', 'modem/command/setup.ts', "'AT+PMH=0'", "'AT+PMH=1'", BOTH],
  ['rule 2, 14 is a grant', 'core/hold-timeout.ts', 'code <= UNLIMITED', 'code <= 14', RULES],
  ['rule 2, CONNECT is no resume', 'modem/data/connection.ts', "result.kind === 'connect'", 'false', BOTH],
  ['rule 2, a frame is no resume', 'modem/data/connection.ts', 'if (!overruled) presence.resume();', '', RULES],
  ['rule 3, without the capability', 'l2tp/hold-reporter.ts', 'if (!supportsMdmst(peer)) return;', '', BOTH],
  ['rule 3, in the wrong form', 'l2tp/hold-reporter.ts', 'peer.modemOnHoldCapable\n', 'true\n', BOTH],
  ['rule 3, before ICCN', 'l2tp/session.ts', 'this.send({ type: this.messageTypes.connected', 'this.establish(speeds);\nthis.send({ type: this.messageTypes.connected', BOTH],
  ['rule 3, after CDN', 'l2tp/session-table.ts', "if (type === 'CDN') this.tunnel.withdraw(id);", '', BOTH],
  ['rule 3, an early hold is forgotten', 'lac/carried-call.ts', 'this.reporter.update();', '', BOTH],
  ['rule 3, a repeat is a change', 'modem/hold/presence.ts', "this.note('told');", "this.resume();\nthis.note('told');", RULES],
  ['rule 3, a resume before CDN', 'modem/call.ts', 'this.connection?.close();', 'this.connection?.presence.resume();\nthis.connection?.close();', BOTH],
  ['rule 4, text in a frame counts at once', 'modem/data/data-reader.ts', 'HOLD_QUIET_MS = 250', 'HOLD_QUIET_MS = 0', BOTH],
  ['rule 4, a hang-up needs no more quiet than a hold', 'modem/data/data-reader.ts', 'HANG_UP_QUIET_MS = 2000', 'HANG_UP_QUIET_MS = 250', RULES],
  ['rule 4, the halves are not joined', 'modem/data/open-frame.ts', '[...this.joins(), whole]', '[whole]', RULES],
  ['rule 5, frames are written', 'modem/hold/presence.ts', "this.downlink.pause('hold', true)", '', RULES],
  ['rule 5, nothing is kept', 'modem/queue/flow-queue.ts', 'LIMIT_BYTES = 96 * 1024', 'LIMIT_BYTES = 0', RULES],
  ['rule 5, retransmissions are kept', 'modem/queue/flow-queue.ts', 'isCopy(segment, item.segment)', 'false', RULES],
  ['rule 5, an answered echo is kept', 'modem/queue/downlink.ts', 'this.queue.takeEchoRequests()', '[]', RULES],
  ['all is one flow', 'modem/queue/flow-queue.ts', 'flowOf(frame)', '0', QUEUE],
  ['any flow loses', 'modem/queue/flow-queue.ts', '(longest?.cost ?? 0)', '(longest ? Infinity : 0)', QUEUE],
  ['a link with CCP is reordered', 'modem/queue/send-queue.ts', ' || this.opacity.isOrderingRequired', '', QUEUE],
  ['one answer makes a caller steady', 'modem/queue/echo-log.ts', 'answers: 6', 'answers: 1', ECHOES],
  ['silence ends a call', 'modem/hold/presence.ts', 'if (this.downlink.blocked) return', 'return', ECHOES],
  ['rule 6, no end', 'core/call-accounting.ts', 'if (seconds !== null)', 'if (false)', BOTH],
  ['rule 6, no grace', 'core/call-accounting.ts', ' + this.options.graceMs', '', RULES],
  ['a frame is altered', 'ppp/hdlc.ts', 'fcs === FCS_GOOD && ', '', SIMULATION],
  ['a frame reaches another call', 'l2tp/session-table.ts', 'this.byId.get(packet.sessionId)', '[...this.byId.values()][0]', SIMULATION],
  ['a session is left behind', 'lns/lns.ts', 'this.calls.delete(call);', '', SIMULATION],
  ['a timer is left behind', 'l2tp/tunnel.ts', 'this.liveness.stop();', '', SIMULATION],
  ['a CDN goes to session 0', 'l2tp/session.ts', 'if (this.peerId === 0) return this.markClosed(resultCode);', '', SIMULATION],
  ['a call does not wait for a tunnel', 'lac/incoming-call.ts', "end.reason !== 'tunnel-lost'", 'true', SIMULATION],
  ['closing an empty tunnel is an outage', 'lac/upstream.ts', 'if (isRoutine) return', 'if (false) return', SIMULATION],
  ['a restarted LNS is waited out', 'lac/upstream.ts', '!this.tunnel?.responsive', '!this.tunnel', SIMULATION],
  ['a NAT forgets a call', 'l2tp/liveness.ts', 'this.owner.needsNatKeepalive()', 'false', SIMULATION],
  ['a held caller seems silent', 'lac/carried-call.ts', 'link.session.sendFrame(answer.reply);', '', SIMULATION],
  ['a call ends its whole tunnel', 'lac/carried-call.ts', 'session.close(cdnResultFor(reason))', 'session.tunnel.close(cdnResultFor(reason))', SIMULATION],
  ['a handshake does not make a line busy', 'core/status.ts', "['answering', 'dialing',", "['dialing',", SIMULATION],
  ['a reload takes the routes of a caller away', 'lac/lac.ts', ', ...old]', ']', SIMULATION],
  ['a drained modem answers by itself', 'modem/device.ts', 'allowed ? wanted : 0', 'wanted', SIMULATION],
  ['a program hears an event amid the work', 'service/library/event-dispatcher.ts', 'this.defer(() => this.flush())', 'this.flush()', SIMULATION],
  ['a line stays away', 'modem/outage.ts', 'this.retry.start(unresponsive ? this.backoffMs : REOPEN_MS);', '', SIMULATION],
];
