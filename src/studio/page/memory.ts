/** Where the page remembers statements and table names. */

export type Memory = Pick<Storage, 'getItem' | 'setItem' | 'removeItem'>;

/** Browsers write even session storage to disk. So for an encrypted database, the page keeps everything in memory. */
export function memoryFor({ isEncrypted }: { readonly isEncrypted: boolean }, usual: Storage): Memory {
  if (!isEncrypted) return usual;
  const items = new Map<string, string>();
  return {
    getItem: (key) => items.get(key) ?? null,
    setItem: (key, value) => void items.set(key, value),
    removeItem: (key) => void items.delete(key),
  };
}
