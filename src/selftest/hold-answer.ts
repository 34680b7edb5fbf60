/** Reads from the two modems' text what became of the caller's request for a hold. */
import { quoted } from '../core/text.js';
import type { HoldGrant } from '../modem/command/hold-setup.js';
import type { LoggedLine } from './modem-log.js';

export type HoldAnswer =
  /** `code` is null if the modem that confirmed the grant gave no timeout code. */
  | { kind: 'granted'; code: number | null }
  /** The request crossed the line, and was refused. */
  | { kind: 'refused'; evidence: string }
  /** `+PMHR: 0` alone. A modem says that after a refusal, but also when it has not asked. */
  | { kind: 'zero' }
  /** The calling modem answered the command with ERROR. */
  | { kind: 'error' }
  | { kind: 'none' };

/** V.250 section 6.8.4: the request is denied, and so are later ones in this call. */
const DENIED_FOR_THE_CALL = 14;

const codeOf = ({ result }: LoggedLine, kind: 'hold' | 'hold-refused'): number[] =>
  result.kind === kind ? [result.code] : [];

/**
 * Whether a timeout code that the caller printed could be its own setting, and so proves nothing.
 * The caller is set to deny holds, but it may have refused or ignored that. If its setting is
 * unknown, only the answering modem's code counts.
 */
export const mayBeOwnCode = (code: number, caller: HoldGrant, answeringCode: number): boolean =>
  caller.hold === 'unsupported' ? code !== answeringCode : code === caller.grants;

/** `caller` and `answering` are the lines that each modem has printed since the request. */
export function readHoldAnswer(
  caller: LoggedLine[],
  answering: LoggedLine[],
  isDoubtful: (code: number) => boolean,
): HoldAnswer {
  const granted = caller.flatMap((line) => codeOf(line, 'hold')).find((code) => !isDoubtful(code));
  if (granted !== undefined) return { kind: 'granted', code: granted };

  // The answering modem can report a refusal or a grant only if the request has reached it.
  const isMhnack = ({ text }: LoggedLine) => /^MHnack\b/i.test(text);
  const refusal =
    caller.find(
      (line) => isMhnack(line) || codeOf(line, 'hold-refused').includes(DENIED_FOR_THE_CALL),
    ) ?? answering.find((line) => isMhnack(line) || line.result.kind === 'hold-refused');
  if (refusal) return { kind: 'refused', evidence: quoted(refusal.text) };

  if (caller.some(({ result }) => result.kind === 'hold-refused')) return { kind: 'zero' };
  if (caller.some(({ result }) => result.kind === 'error')) return { kind: 'error' };
  const [reported] = answering.flatMap((line) => codeOf(line, 'hold'));
  return reported === undefined ? { kind: 'none' } : { kind: 'granted', code: reported };
}
