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
   * True if the calling number may not be the caller's, so that any other report overrides it. That
   * is so after a NAME field on the same line, because callers choose their own names, and for the
   * forms that some networks use for another party's number.
   */
  doubtful?: boolean;
}

const CALLING = /(?:DDN_)?NMBR|NBR|DDN|CL?ID|CALLER(?:'S)? ?(?:NUMBER|ID)|\bFM/;
const CALLED = /NDID|DNIS|DAD|CALLED NUMBER|\bTO/;
const OTHER = /DATE|TIME|NAME|MESG|DIVERTING NUMBER|ANID|CDID|USER|PASS/;
const TAG = `(?:${CALLING.source}|${CALLED.source}|${OTHER.source}) *[=:]`;

/** Words may precede a tag, as in `REASON FOR NO CALLER NAME:` and `DATE TIME=`. */
export const STARTS_WITH_FIELD = new RegExp(`^(?:REASON FOR NO )?(?:CALLER |DATE )?${TAG}`, 'i');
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

/** The message and parameter types of the caller ID signal (Bellcore GR-30, ETSI EN 300 659-3). */
const Message = { singleData: 0x04, multipleData: 0x80 };
const Parameter = { calling: 0x02, dialable: 0x03, reasonForAbsence: 0x04 };
const DATE_AND_TIME_BYTES = 8;

/** Splits bytes into items with a type, a length and a value. A truncated item is left out. */
function readItems(bytes: Buffer): Map<number, Buffer> {
  const items = new Map<number, Buffer>();
  for (let at = 0, end; (end = at + 2 + (bytes[at + 1] ?? 0)) <= bytes.length; at = end) {
    items.set(bytes.readUInt8(at), bytes.subarray(at + 2, end));
  }
  return items;
}

/**
 * Parses a MESG field, in which a modem prints in hex what it did not decode: one or more parameters
 * of the caller ID signal, or the whole message.
 */
function readHexMessage(text = ''): CallerId {
  const hex = text.replace(/[\s,;]/g, '');
  const items = readItems(Buffer.from(/^(?:[\dA-F]{2})+$/.test(hex) ? hex : '', 'hex'));
  const numberIn = (value: Buffer) => phoneNumber(value.toString('latin1'));
  const single = items.get(Message.singleData);
  if (single && single.length > DATE_AND_TIME_BYTES) {
    return { calling: numberIn(single.subarray(DATE_AND_TIME_BYTES)) };
  }
  const multiple = items.get(Message.multipleData);
  const parameters = multiple ? readItems(multiple) : items;
  const calling = parameters.get(Parameter.calling) ?? parameters.get(Parameter.reasonForAbsence);
  if (calling) return { calling: numberIn(calling) };
  // Bell Canada sends the caller's number as this parameter, but under ETSI it is the called one.
  const dialable = parameters.get(Parameter.dialable);
  return dialable ? { calling: numberIn(dialable), doubtful: true } : {};
}

/**
 * Parses a line that is only a number, which some ISDN adapters print after RING. Such a line is
 * caller ID only while the line rings, so `parseResult` does not recognize it.
 */
export const readBareNumber = (text: string): CallerId | undefined =>
  /^\d{4,32}$/.test(text) ? { calling: text, doubtful: true } : undefined;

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
    } else if (tag.startsWith('DIVERTING')) {
      numbers = mergeNumbers(numbers, { calling: phoneNumber(value), doubtful: true });
    } else if (tag.startsWith('MESG')) {
      const message = readHexMessage(value);
      numbers = mergeNumbers(numbers, afterName ? { ...message, doubtful: true } : message);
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
