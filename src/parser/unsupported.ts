/** What people bring from other dialects, with what to write here. A pattern sees the text around a syntax error, at `§`. */
const HINTS: readonly (readonly [RegExp, string])[] = [
  [/\)\s*OVER\s*§/i, 'there are no window functions; use GROUP BY or a subquery'],
  [/\bLATERAL\s*§/i, 'there is no LATERAL; use UNNEST(ARRAY(SELECT …))'],
  [/\bDISTINCT\s*§ON\b/i, 'there is no DISTINCT ON; use GROUP BY'],
  [/§COLLATE\b/i, 'there are no collations; use lower(…)'],
  [/\bINTERVAL\s*§'/i, 'there is no INTERVAL; use date_add'],
  [/-§>/, 'a nested field is written a.b or a[0]'],
  [/\bLIMIT\s+\w+\s*§,|§FETCH\b/i, 'write LIMIT count OFFSET skipped'],
  [/§TRUNCATE\b/i, 'write DELETE FROM'],
  [/§REPLACE\s+INTO\b/i, 'write INSERT OR REPLACE INTO'],
  [/§(SHOW|PRAGMA|DESCRIBE)\b/i, 'the schema is in the table __genmai_catalog'],
  [/§VACUUM\b/i, 'use db.compact() or "genmai compact"'],
];

const RADIUS = 30;

/** Words to add to the message of a syntax error, or none. */
export function dialectHint(text: string, offset: number): string {
  const around = `${text.slice(Math.max(0, offset - RADIUS), offset)}§${text.slice(offset, offset + RADIUS)}`;
  const hint = HINTS.find(([pattern]) => pattern.test(around))?.[1];
  return hint === undefined ? '' : ` (${hint})`;
}
