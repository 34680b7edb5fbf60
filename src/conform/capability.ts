/** Judges the Modem On-Hold Capable AVP in an SCCRP (RFC 3573 section 4.1 and appendix A). */
import { AVPS, type AvpName } from '../l2tp/avps.js';
import { decodeMessage, HEADER_BYTES, HIDDEN, MANDATORY, splitAvps } from '../l2tp/codec.js';
import { capabilityProblem } from '../l2tp/hold-capability.js';
import { fail, notObservable, PASS, type Outcome } from './report.js';

export type Form = 'rfc3573' | 'vendor529';

const FORMS: { form: Form; avpName: AvpName; label: string }[] = [
  { form: 'rfc3573', avpName: 'modemOnHoldCapable', label: 'AVP 53' },
  { form: 'vendor529', avpName: 'vendor529HoldCapable', label: "vendor 529's AVP 2" },
];

export interface Capability {
  /** The forms in which MDMST may be sent, with the standard one first. */
  forms: Form[];
  present: Outcome;
  mBit: Outcome;
  length: Outcome;
}

export function judgeCapability(sccrp: Buffer, secret: Buffer | undefined): Capability {
  const message = decodeMessage(sccrp, secret);
  const { avps, ignored } = message.kind === 'message' ? message : { avps: {}, ignored: [] };
  const found = FORMS.flatMap((row) => {
    const { vendor, type } = AVPS[row.avpName];
    const raw = splitAvps(sccrp)?.find((avp) => avp.vendor === vendor && avp.type === type);
    if (!raw) return [];
    const isReadable = row.avpName in avps;
    const needsSecret = !isReadable && (raw.bits & HIDDEN) !== 0 && !secret;
    return [{ ...row, raw, needsSecret, isMalformed: !isReadable && !needsSecret }];
  });
  if (found.length === 0) {
    const absent = notObservable('the AVP is absent');
    const present = fail('certain', "the SCCRP has neither AVP 53 nor vendor 529's AVP 2");
    return { forms: [], present, mBit: absent, length: absent };
  }

  const mandatory = found.find(({ raw }) => raw.bits & MANDATORY);
  const malformed = found.find(({ isMalformed }) => isMalformed);
  const judgeLength = (): Outcome => {
    if (malformed) {
      const length = HEADER_BYTES + malformed.raw.value.length;
      return fail(
        'certain',
        `${capabilityProblem(ignored) ?? malformed.label}; its Length is ${length}`,
      );
    }
    const isUnknown = found.some(({ needsSecret }) => needsSecret);
    return isUnknown ? notObservable('the AVP is hidden; give --secret-file') : PASS;
  };
  return {
    forms: found.filter(({ isMalformed }) => !isMalformed).map(({ form }) => form),
    present:
      found[0]?.form === 'rfc3573'
        ? PASS
        : { result: 'pass', detail: "only in vendor 529's form, which the rows below use" },
    mBit: mandatory
      ? fail(
          'certain',
          `${mandatory.label} has M=1, so a LAC that does not know it must close the tunnel`,
        )
      : PASS,
    length: judgeLength(),
  };
}
