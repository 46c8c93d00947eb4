/** SQLite accepts any name for a type, and sorts the names into five affinities by the letters that they contain. */

export type ColumnAffinity = 'integer' | 'text' | 'blob' | 'real' | 'numeric';

/** The first that fits wins, so FLOATING POINT is an integer. */
const RULES: readonly (readonly [ColumnAffinity, ...parts: string[]])[] = [
  ['integer', 'INT'],
  ['text', 'CHAR', 'CLOB', 'TEXT'],
  ['blob', 'BLOB'],
  ['real', 'REAL', 'FLOA', 'DOUB'],
];

/** An empty name stands for no type at all. */
export function affinityOf(typeName: string): ColumnAffinity {
  if (typeName === '') return 'blob';
  const name = typeName.toUpperCase();
  return RULES.find(([, ...parts]) => parts.some((part) => name.includes(part)))?.[0] ?? 'numeric';
}
