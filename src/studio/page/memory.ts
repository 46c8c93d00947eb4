/** Where the page remembers statements and table names. */

export type Memory = Pick<Storage, 'getItem' | 'setItem' | 'removeItem'>;

/** A browser writes even its session storage to disk. So what concerns an encrypted database lasts only as long as the page. */
export function memoryFor({ isEncrypted }: { readonly isEncrypted: boolean }, usual: Storage): Memory {
  if (!isEncrypted) return usual;
  const items = new Map<string, string>();
  return {
    getItem: (key) => items.get(key) ?? null,
    setItem: (key, value) => void items.set(key, value),
    removeItem: (key) => void items.delete(key),
  };
}
