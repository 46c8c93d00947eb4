/**
 * Syntax from other databases that we do not support, and what to write instead. Each pattern is matched against the
 * text around a syntax error, with a NUL inserted at the position of the error.
 */
const HINTS: readonly (readonly [RegExp, string])[] = [
  [/\bWITH\s*\0?\s*TIES\b/i, 'filter on rank() OVER (ORDER BY …) to keep ties'],
  [/\bWITHIN\s*\0GROUP\b|\0WITHIN\s+GROUP\b/i, 'put ORDER BY inside the call'],
  [/\0(SHOW|DESCRIBE)\b/i, 'the schema is in the table __genmai_catalog'],
  [/<=\0>/, 'for vectors write cosine_distance(a, b); for equality that allows NULL, write a IS b'],
  [/<\0->/, 'for vectors write l2_distance(a, b)'],
  [/<\0#>/, 'for vectors write inner_product(a, b), and sort by it with DESC'],
  [/\bUSING\s+\0?(hnsw|ivfflat)\b/i, 'a vector search is an exact scan, and needs no index'],
];

const RADIUS = 30;

/** Returns a hint to append to a syntax error's message, or an empty string. */
export function dialectHint(text: string, offset: number): string {
  const around = `${text.slice(Math.max(0, offset - RADIUS), offset)}\0${text.slice(offset, offset + RADIUS)}`;
  const hint = HINTS.find(([pattern]) => pattern.test(around))?.[1];
  return hint === undefined ? '' : ` (${hint})`;
}
