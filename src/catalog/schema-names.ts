/** Temporary and permanent objects share one namespace, so `main.` or `temp.` before a name only acts as a filter. */

import type { SchemaName } from '../parser/ast.js';
import { GenmaiError } from '../runtime/errors.js';
import type { CatalogEntry } from './catalog.js';
import { ownerOf } from './records.js';

export function isInSchema(entry: CatalogEntry | undefined, schema: SchemaName | undefined): boolean {
  return entry !== undefined && (schema === undefined || (schema === 'temp') === (ownerOf(entry) !== undefined));
}

/** Throws if the entry is in the other schema. A missing entry is left for the caller to report. */
export function refuseOtherSchema(entry: CatalogEntry | undefined, schema: SchemaName | undefined): void {
  if (entry === undefined || isInSchema(entry, schema)) return;
  const kind = schema === 'temp' ? 'not temporary' : 'temporary';
  throw new GenmaiError(
    'NOT_FOUND',
    `"${entry.name}" is ${kind}, so it is not in the schema ${schema}; remove "${schema}." from the name`,
  );
}
