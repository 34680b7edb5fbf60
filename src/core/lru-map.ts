/** A map of limited size. When it is full, it forgets the entry that was least recently used. */
export class LruMap<Key, Value> {
  /** A `Map` iterates in the order of insertion, so its first key is the least recently used. */
  private readonly entries = new Map<Key, Value>();

  constructor(private readonly maxSize: number) {}

  get(key: Key): Value | undefined {
    const value = this.entries.get(key);
    if (value !== undefined) this.set(key, value);
    return value;
  }

  set(key: Key, value: Value): void {
    this.entries.delete(key);
    this.entries.set(key, value);
    const [oldest = key] = this.entries.keys();
    if (this.entries.size > this.maxSize) this.entries.delete(oldest);
  }
}
