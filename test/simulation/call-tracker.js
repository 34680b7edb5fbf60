/**
 * Records each call's holds as the modem, the LAC and the LNS saw them, and checks that they agree.
 */
export class CallTracker {
  /** The calls by phone number, which is unique to a call. */
  calls = new Map();
  /** The current calls by the name that events give to a line or session. */
  current = new Map();

  constructor(check, count) {
    Object.assign(this, { check, count });
  }

  open(number) {
    // Each list has the timeout code of each hold, and 0 for each resume.
    const call = { number, atModem: [], atLac: [], due: undefined, atLns: [], frames: new Set() };
    this.calls.set(number, call);
    return call;
  }

  /** Handles an event of the bridge, and returns the call that it belongs to. */
  fromLac(event) {
    const call = this.trackCall(`lac ${event.line}`, event);
    if (!call) return undefined;
    if (event.event === 'session-up') {
      call.due = call.atLac.slice(-1).filter(Boolean);
      this.count(call.due.length ? 'holds before ICCN or OCCN' : 'sessions');
    } else if (event.event === 'hold' || event.event === 'resume') {
      call.atLac.push(event.timeoutCode ?? 0);
      call.due?.push(event.timeoutCode ?? 0);
      if (call.hadOperatorHold) return call;
      this.expectPrefix(
        call.atLac,
        call.atModem,
        'the LAC saw a hold or resume that the modem did not make',
      );
    } else if (event.event === 'hold-update') {
      call.atLac.push(0, event.timeoutCode);
      call.due?.push(0, event.timeoutCode);
      this.count('guessed timeouts replaced');
    } else if (event.event === 'hangup') {
      call.endedAtLac = true;
      this.count(`ended: ${event.reason}`);
    }
    return call;
  }

  fromLns(event, capable, server) {
    const call = this.trackCall(`${server} ${event.line}`, event);
    if (!call) return;
    call.capable = capable;
    const due = (capable && call.due) || [];
    if (event.event === 'hold' || event.event === 'resume') {
      call.atLns.push(event.timeoutCode ?? 0);
      this.expectPrefix(call.atLns, due, 'the LNS saw a hold or resume that was not due');
    } else if (event.event === 'hangup') {
      call.endedAtLns = true;
      // Control messages arrive in order, so each MDMST that was due arrived before the CDN.
      if (event.reason === 'peer-closed') {
        this.expectPrefix(due, call.atLns, 'the LNS missed a hold or resume');
      }
    }
  }

  /** Checks that all three agree. Call it when the modem has been in one state for a while. */
  checkStableState(call, allAcknowledged) {
    if (call.endedAtLac || call.hadOperatorHold) return;
    this.expectPrefix(call.atModem, call.atLac, 'the LAC missed a hold or resume');
    if (!allAcknowledged || !call.capable || call.endedAtLns) return;
    this.count('stable states checked');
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
    // One noise burst in 65,536 has a valid FCS, so allow one such frame in a run. The network may
    // deliver that frame twice.
    this.noiseWithValidFcs ??= text;
    this.check(call?.noisy && text === this.noiseWithValidFcs, `a frame was altered: ${found}`);
    this.count('noise with a valid FCS');
  }

  trackCall(key, event) {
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
