/** Parses the calling and called numbers from a modem's caller ID output. */

/**
 * A number is undefined if the modem has not reported it, and null if the modem reported it as
 * private or unavailable.
 */
export interface CallNumbers {
  calling?: string | null | undefined;
  called?: string | null | undefined;
}

export interface CallerId extends CallNumbers {
  /**
   * True if the calling number followed a NAME field on the same line. Callers choose their own
   * names, so the number may be forged text inside the name.
   */
  doubtful?: boolean;
}

const CALLING = /(?:DDN_)?NMBR|DDN|CL?ID|CALLER(?:'S)? (?:NUMBER|ID)/;
const CALLED = /NDID|DNIS|DAD|CALLED NUMBER/;
const OTHER = /DATE|TIME|NAME|MESG|ANID|CDID|USER|PASS/;
const TAG = `(?:${CALLING.source}|${CALLED.source}|${OTHER.source}) *[=:]`;

export const STARTS_WITH_FIELD = new RegExp(`^${TAG}`, 'i');
const BEFORE_FIELD = new RegExp(`(?<!DDN_)(?=${TAG})`, 'i');

export const isPhoneNumber = (text: string): boolean => /^\+?[0-9*#]{1,32}$/.test(text);

/**
 * Returns the number without punctuation or an ISDN subaddress. Returns null for text that is not a
 * number, such as `P`, `O` or `PRIVATE`.
 */
export function phoneNumber(text = ''): string | null {
  const digits = text.replace(/\/.*|[,;\s]+$|["\s().-]/g, '');
  return isPhoneNumber(digits) ? digits : null;
}

/** Returns the text before the first caller ID field, such as `RING` or a rate. */
export const textBeforeFields = (text: string): string =>
  STARTS_WITH_FIELD.test(text) ? '' : (text.split(BEFORE_FIELD, 1)[0] ?? '');

/** Parses fields such as `NMBR = 5550100`. Several fields may run together on one line. */
export function readFields(text: string): CallerId {
  // No modem starts a line with an empty name, so the apparent NMBR field is part of the name.
  if (/^NAME *= *NMBR/i.test(text)) return {};
  let numbers: CallerId = {};
  let afterName = false;
  for (const field of text.slice(textBeforeFields(text).length).split(BEFORE_FIELD)) {
    const [, tag = '', value] = /^([^=:]*)[=:](.*)/s.exec(field.toUpperCase()) ?? [];
    if (CALLED.test(tag)) {
      if (!afterName) numbers.called = phoneNumber(value);
    } else if (CALLING.test(tag)) {
      // A number forged inside the name comes before the real one, so keep the last number.
      numbers = mergeNumbers(numbers, { calling: phoneNumber(value), doubtful: afterName });
    } else if (tag.startsWith('NAME')) {
      afterName = true;
    }
  }
  return numbers;
}

export const hasTrustedNumber = ({ calling, doubtful }: CallerId): boolean =>
  calling !== undefined && !doubtful;

/**
 * Merges `received` into `known`. The newer number wins, except that a doubtful calling number
 * never replaces a trusted one.
 */
export function mergeNumbers(known: CallerId, received: CallerId): CallerId {
  const keep =
    received.calling === undefined || (hasTrustedNumber(known) && !hasTrustedNumber(received));
  const { calling, doubtful = false } = keep ? known : received;
  return {
    calling,
    doubtful,
    called: received.called === undefined ? known.called : received.called,
  };
}
