/**
 * Returns the first free tunnel or session ID at or after `start`. It wraps around, and skips 0.
 */
export function findFreeId(taken: ReadonlyMap<number, unknown>, start: number): number {
  if (taken.size >= 0xffff) throw new RangeError('no L2TP ID is free');
  let id = start & 0xffff;
  while (id === 0 || taken.has(id)) id = (id + 1) & 0xffff;
  return id;
}

/**
 * Returns a generator of Call Serial Numbers (RFC 2661 section 4.4.4). They start from the time of
 * day, so that they keep rising across restarts. An LNS numbers its outgoing calls in the other half
 * of the range, so that they differ from those of a LAC that started at the same time.
 */
export function serialNumbers(start: Date, role: 'lac' | 'lns'): () => number {
  let last = Math.floor(start.getTime() / 1000) + (role === 'lns' ? 2 ** 31 : 0);
  return () => (last = (last + 1) >>> 0);
}
