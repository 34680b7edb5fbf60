const isOdd = (byte: number): boolean => byte.toString(2).replaceAll('0', '').length % 2 === 1;

/** Even, odd and mark parity, and none or space, which leave bit 7 clear. */
const PARITIES: ((byte: number) => boolean)[] = [
  (byte) => !isOdd(byte),
  isOdd,
  (byte) => byte >= 0x80,
  (byte) => byte < 0x80,
];

/**
 * Whether the bytes are 7-bit text with one kind of parity in bit 7. Control characters are left
 * out, because a script may send its CR without parity.
 */
export function hasParity(bytes: Iterable<number>): boolean {
  const printing = [...bytes].filter((byte) => (byte & 0x7f) >= 0x20);
  return PARITIES.some((matches) => printing.every(matches));
}
