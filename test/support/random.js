import { createCipheriv, createHash } from 'node:crypto';

/** A repeatable source of randomness: the key stream of AES, keyed by the seed. */
export function seeded(seed) {
  const key = createHash('md5').update(String(seed)).digest();
  const cipher = createCipheriv('aes-128-ctr', key, Buffer.alloc(16));
  let pool = Buffer.alloc(0);
  const bytes = (length) => {
    if (pool.length < length) pool = cipher.update(Buffer.alloc(length + 4096));
    const taken = pool.subarray(0, length);
    pool = pool.subarray(length);
    return taken;
  };
  const fraction = () => bytes(4).readUInt32BE() / 2 ** 32;
  const between = (min, max) => min + Math.floor(fraction() * (max - min + 1));
  return {
    bytes,
    fraction,
    between,
    chance: (odds) => fraction() < odds,
    pick: (items) => items[between(0, items.length - 1)],
  };
}
