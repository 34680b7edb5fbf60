/** Checks that the LNS ignores an MDMST that arrives after its own CDN (RFC 3573 section 3.1). */
import type { Form } from './capability.js';
import { HOLD, sendReport, type Check } from './report-checks.js';
import { fail, notObservable, PASS } from './report.js';
import { pause, waitUntil, type Script } from './script.js';
import type { TestCall } from './test-call.js';
import { REACTION_MS, REPLY_MS, type TestLac } from './test-lac.js';

/** M=1, length 6, vendor 0, and an attribute number that is not assigned. */
const UNKNOWN_MANDATORY_AVP = Buffer.from('800600007fff', 'hex');

/**
 * Makes the LNS end the call, and returns whether its CDN came. `Wire` then still delays the CDN. If
 * the end of PPP is not enough, it uses two errors for which RFC 2661 prescribes a CDN: an ICCN on a
 * call that is up (section 7.4.2), and an unknown mandatory AVP (section 4.1).
 */
function* provokeCdn(call: TestCall, { wire }: TestLac): Script<boolean> {
  const isOver = () => wire.cdnNumbers.size > 0 || !call.isUp;
  wire.delayCdns();
  if (call.answersEchoes) yield* call.terminate(isOver);
  for (const extraAvps of [Buffer.alloc(0), UNKNOWN_MANDATORY_AVP]) {
    if (!isOver()) call.repeatIccn(extraAvps);
    yield* waitUntil(isOver, REPLY_MS.short);
  }
  return wire.cdnNumbers.size > 0 && call.isUp;
}

/** Delivers the delayed CDN, and returns whether the tunnel then still acknowledges a HELLO. */
function* tunnelSurvives({ tunnel }: TestCall, lac: TestLac): Script<boolean> {
  lac.wire.deliverCdns();
  yield* pause(3 * REACTION_MS);
  tunnel.probe();
  yield* waitUntil(() => tunnel.backlog === 0, lac.replyMs);
  return tunnel.state === 'established' && tunnel.backlog === 0;
}

/** The MDMST crosses the LNS's CDN: it is sent before the CDN is acknowledged. */
export const ignoresReportAfterCdn = (form: Form): Check =>
  function* (call, lac) {
    if (!(yield* provokeCdn(call, lac))) {
      return notObservable('the LNS could not be made to send a CDN');
    }
    sendReport(call, { status: HOLD, form });
    if (!(yield* waitUntil(() => call.tunnel.backlog === 0, lac.replyMs))) {
      return fail('silence', 'the LNS did not acknowledge the MDMST');
    }
    const isAlive = yield* tunnelSurvives(call, lac);
    if (lac.wire.cdnNumbers.size > 1) return fail('certain', 'the LNS answered with a second CDN');
    if (isAlive) return PASS;
    const end = call.tunnel.state === 'closing' ? lac.tunnelEnd : undefined;
    if (!end) return fail('silence', 'the tunnel then stopped answering');
    const failure = {
      ...fail('certain', `the tunnel closed: ${end.reason}`),
      packets: lac.wire.recorded,
    };
    if (!end.cleared) return failure;

    // Some LNSs close every tunnel whose last call has ended. Find out, with no MDMST.
    lac.wire.startRecording();
    const other = yield* lac.getCall();
    const closesAnyway =
      typeof other === 'string' ||
      !(yield* provokeCdn(other, lac)) ||
      !(yield* tunnelSurvives(other, lac));
    return closesAnyway
      ? notObservable('the LNS closes the tunnel when its last call ends')
      : failure;
  };
