/** SQLite accepts any name for a type, and sorts the names into five affinities by the letters that they contain. */

export type ColumnAffinity = 'integer' | 'text' | 'blob' | 'real' | 'numeric';

/** The first rule that matches wins, so FLOATING POINT has INTEGER affinity, because it contains INT. */
const RULES: readonly (readonly [ColumnAffinity, ...parts: string[]])[] = [
  ['integer', 'INT'],
  ['text', 'CHAR', 'CLOB', 'TEXT'],
  ['blob', 'BLOB'],
  ['real', 'REAL', 'FLOA', 'DOUB'],
];

/** Pass an empty name for a column that was declared without a type. */
export function affinityOf(typeName: string): ColumnAffinity {
  if (typeName === '') return 'blob';
  const name = typeName.toUpperCase();
  return RULES.find(([, ...parts]) => parts.some((part) => name.includes(part)))?.[0] ?? 'numeric';
}
