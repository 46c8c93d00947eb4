import type { Table } from '../../catalog/table.js';
import { getStep, type Path } from '../../document/path.js';
import { unary } from '../../expression/operators.js';
import { application, type FieldTerm, type Term, typeOf } from '../../expression/term.js';
import { ROWID_NAMES } from '../../parser/ast.js';
import { foldName } from '../../parser/keywords.js';
import { GenmaiError } from '../../runtime/errors.js';

/** The part of a `FromItem` that is needed to resolve `rowid`. */
interface RowidSource {
  readonly stored?: { readonly table: Table; readonly key: Term; readonly keyFields: readonly Term[] };
}

export function isRowidName(name: string): boolean {
  return ROWID_NAMES.includes(foldName(name));
}

/**
 * Whether a path such as `t.rowid` resolved to a declared key field. The result column is then named after that field.
 */
export function isRowidOf(path: Path, { path: [field, ...rest] }: FieldTerm): boolean {
  return typeof field === 'string' && rest.length === 0 && isRowidName(String(path.at(-1)));
}

/** A table's rowid is its key, if the key is a single integer. */
function rowidOf({ stored }: RowidSource, name: string): Term | undefined {
  if (stored?.keyFields.length !== 1) return undefined;
  const [key] = stored.keyFields;
  if (key !== stored.key) return typeOf(key) === 'integer' && !hasOtherRowid(stored.table) ? key : undefined;
  const first = unary('integer', (values) => getStep(values, 0) ?? null);
  return application('rowid', first, [key], { kind: 'path', path: [name] });
}

/**
 * In SQLite only an INTEGER PRIMARY KEY, which generates ids, is the rowid. A table with any other key has a separate,
 * hidden rowid.
 */
function hasOtherRowid({ definition, autoIncrement }: Table): boolean {
  return autoIncrement === undefined && definition.fields.some((field) => field.declared !== undefined);
}

/** Returns the rowid of the only stored table among `sources`. Throws if there are several, or it has no rowid. */
export function requireRowid(sources: readonly RowidSource[], name: string): Term {
  const tables = sources.filter(({ stored }) => stored !== undefined);
  if (tables.length > 1)
    throw new GenmaiError('MISUSE', `"${name}" is ambiguous among several tables; write t.${name}`);
  const term = rowidOf(tables[0], name);
  if (term !== undefined) return term;
  throw new GenmaiError(
    'NOT_FOUND',
    `no field named "${name}": table "${tables[0].stored?.table.name}" has no rowid, as its key is not an INTEGER PRIMARY KEY; use the fields of its key`,
  );
}
