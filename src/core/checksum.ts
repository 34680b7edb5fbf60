/**
 * Computes the Internet checksum (RFC 1071). The result is 0 for bytes that contain their correct
 * checksum. `initialSum` is the sum of any preceding words, such as a pseudo-header.
 */
export function checksum(bytes: Buffer, initialSum = 0): number {
  let sum = initialSum;
  for (let at = 0; at < bytes.length; at += 2) {
    sum += ((bytes[at] ?? 0) << 8) | (bytes[at + 1] ?? 0);
  }
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >>> 16);
  return ~sum & 0xffff;
}
