/** The numbers of a call, as modems tell them. */

/** Undefined: the line does not say. Null: it says that the number is private or unavailable. */
export interface Numbers {
  calling?: string | null | undefined;
  called?: string | null | undefined;
}

export interface CallerId extends Numbers {
  /** The calling number came after a name on one line, and callers choose their own names. */
  doubtful?: boolean;
}

const CALLING = /(?:DDN_)?NMBR|DDN|CL?ID|CALLER(?:'S)? (?:NUMBER|ID)/;
const CALLED = /NDID|DNIS|DAD|CALLED NUMBER/;
const OTHER = /DATE|TIME|NAME|MESG|ANID|CDID|USER|PASS/;
const TAG = `(?:${CALLING.source}|${CALLED.source}|${OTHER.source}) *[=:]`;

export const STARTS_WITH_FIELD = new RegExp(`^${TAG}`, 'i');
const BEFORE_FIELD = new RegExp(`(?<!DDN_)(?=${TAG})`, 'i');

export const isPhoneNumber = (text: string): boolean => /^\+?[0-9*#]{1,32}$/.test(text);

/** Digits alone are a number, less an ISDN subaddress. `P`, `O`, `PRIVATE` and such are none. */
export function phoneNumber(text = ''): string | null {
  const digits = text.replace(/\/.*|[,;\s]+$|["\s().-]/g, '');
  return isPhoneNumber(digits) ? digits : null;
}

/** The text before the first field, such as `RING` or a rate. */
export const beforeFields = (text: string): string =>
  STARTS_WITH_FIELD.test(text) ? '' : (text.split(BEFORE_FIELD, 1)[0] ?? '');

/** Reads fields such as `NMBR = 5550100`, which may run together on one line. */
export function readFields(text: string): CallerId {
  // No modem starts a line with an empty name, so the rest of this one is the name.
  if (/^NAME *= *NMBR/i.test(text)) return {};
  let numbers: CallerId = {};
  let afterName = false;
  for (const field of text.slice(beforeFields(text).length).split(BEFORE_FIELD)) {
    const [, tag = '', value] = /^([^=:]*)[=:](.*)/s.exec(field.toUpperCase()) ?? [];
    if (CALLED.test(tag)) {
      if (!afterName) numbers.called = phoneNumber(value);
    } else if (CALLING.test(tag)) {
      // A number within the name comes before the true one, so the last counts.
      numbers = addNumbers(numbers, { calling: phoneNumber(value), doubtful: afterName });
    } else if (tag.startsWith('NAME')) {
      afterName = true;
    }
  }
  return numbers;
}

export const isSure = ({ calling, doubtful }: CallerId): boolean =>
  calling !== undefined && !doubtful;

/** What is heard later counts, unless it is doubtful and what is known is not. */
export function addNumbers(known: CallerId, heard: CallerId): CallerId {
  const keep = heard.calling === undefined || (isSure(known) && !isSure(heard));
  const { calling, doubtful = false } = keep ? known : heard;
  return { calling, doubtful, called: heard.called === undefined ? known.called : heard.called };
}
