const ENTRIES_KEPT = 512;
const CHARACTERS_KEPT = 512 * 1024;

/** Entries with more characters than this are not cached. */
export const LARGEST_ENTRY = CHARACTERS_KEPT / 16;

/**
 * An approximate LRU cache with two generations. When `recent` is full it becomes `older`, and the previous `older` is
 * evicted. A hit in `older` copies the entry back to `recent`.
 */
export class ScriptCache<Entry> {
  private recent = new Map<string, Entry>();
  private older = new Map<string, Entry>();
  private characters = 0;

  /** `charactersOf` returns the length of the SQL that an entry holds in addition to its key. */
  constructor(private readonly charactersOf: (entry: Entry) => number = () => 0) {}

  get(key: string): Entry | undefined {
    if (key.length > LARGEST_ENTRY) return undefined;
    const entry = this.recent.get(key);
    if (entry !== undefined) return entry;
    const old = this.older.get(key);
    return old && this.keep(key, old);
  }

  keep(key: string, entry: Entry): Entry {
    const size = key.length + this.charactersOf(entry);
    if (size > LARGEST_ENTRY) return entry;
    this.characters += size;
    if (this.recent.size >= ENTRIES_KEPT || this.characters > CHARACTERS_KEPT) {
      [this.older, this.recent] = [this.recent, new Map()];
      this.characters = size;
    }
    this.recent.set(key, entry);
    return entry;
  }
}
