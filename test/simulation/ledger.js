/** What happened to each call at the modem, the LAC and the LNS, and whether the three agree. */
export class Ledger {
  /** By phone number, which is unique to a call. */
  calls = new Map();
  /** By the name that events give a line or a session. */
  current = new Map();

  constructor(check, count) {
    Object.assign(this, { check, count });
  }

  open(number) {
    // Each list holds timeout codes for holds, and 0 for resumes.
    const call = { number, atModem: [], atLac: [], due: undefined, atLns: [], frames: new Set() };
    this.calls.set(number, call);
    return call;
  }

  /** Returns the call that the event is of. */
  fromLac(event) {
    const call = this.follow(`lac ${event.line}`, event);
    if (!call) return undefined;
    if (event.event === 'session-up') {
      call.due = call.atLac.slice(-1).filter(Boolean);
      this.count(call.due.length ? 'holds before ICCN or OCCN' : 'sessions');
    } else if (event.event === 'hold' || event.event === 'resume') {
      call.atLac.push(event.timeoutCode ?? 0);
      call.due?.push(event.timeoutCode ?? 0);
      if (call.meddled) return call;
      this.expectPrefix(
        call.atLac,
        call.atModem,
        'the LAC saw a hold or resume that the modem did not make',
      );
    } else if (event.event === 'hangup') {
      call.endedAtLac = true;
      this.count(`ended: ${event.reason}`);
    }
    return call;
  }

  fromLns(event, capable, site) {
    const call = this.follow(`${site} ${event.line}`, event);
    if (!call) return;
    call.capable = capable;
    const due = (capable && call.due) || [];
    if (event.event === 'hold' || event.event === 'resume') {
      call.atLns.push(event.timeoutCode ?? 0);
      this.expectPrefix(call.atLns, due, 'the LNS saw a hold or resume that was not due');
    } else if (event.event === 'hangup') {
      call.endedAtLns = true;
      // The LAC's CDN came in order, so all that was due came before it.
      if (event.reason === 'peer-closed') {
        this.expectPrefix(due, call.atLns, 'the LNS missed a hold or resume');
      }
    }
  }

  /** Call when the modem has been in one state for a while. */
  checkAtRest(call, tunnelSettled) {
    if (call.endedAtLac || call.meddled) return;
    this.expectPrefix(call.atModem, call.atLac, 'the LAC missed a hold or resume');
    if (!tunnelSettled || !call.capable || call.endedAtLns) return;
    this.count('state checks at rest');
    this.check(
      (call.atLns.at(-1) ?? 0) === (call.atModem.at(-1) ?? 0),
      "the LNS is not in the modem's state",
    );
  }

  checkFrame(call, frame) {
    const text = frame.toString('latin1');
    this.count('frames delivered');
    if (call?.frames.has(text)) return;
    const found = `${frame.toString('hex')} in call ${call?.number}`;
    this.check(
      ![...this.calls.values()].some(({ frames }) => frames.has(text)),
      `a frame reached another call: ${found}`,
    );
    // One piece of noise in 65,536 has a right FCS. Two in one run would be no accident, though
    // the network may deliver that one twice.
    this.luckyNoise ??= text;
    this.check(call?.noisy && text === this.luckyNoise, `a frame was altered: ${found}`);
    this.count('noise with a right FCS');
  }

  follow(key, event) {
    if (event.event === 'connect') {
      this.current.set(key, this.calls.get(event.calling ?? event.called));
    }
    const call = this.current.get(key);
    if (event.event === 'hangup') this.current.delete(key);
    return call;
  }

  expectPrefix(part, whole, problem) {
    if (part.every((code, index) => code === whole[index])) return;
    this.check(false, `${problem}: [${part}] against [${whole}]`);
  }
}
