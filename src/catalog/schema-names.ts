/** Temporary and permanent things share one set of names, so `main.` or `temp.` before a name can only rule one out. */

import type { SchemaName } from '../parser/ast.js';
import { GenmaiError } from '../runtime/errors.js';
import type { CatalogEntry } from './catalog.js';
import { ownerOf } from './records.js';

export function isInSchema(entry: CatalogEntry | undefined, schema: SchemaName | undefined): boolean {
  return entry !== undefined && (schema === undefined || (schema === 'temp') === (ownerOf(entry) !== undefined));
}

/** Refuses an entry of the other schema. A name that has no entry is left for the caller to report. */
export function refuseOtherSchema(entry: CatalogEntry | undefined, schema: SchemaName | undefined): void {
  if (entry === undefined || isInSchema(entry, schema)) return;
  const kind = schema === 'temp' ? 'not temporary' : 'temporary';
  throw new GenmaiError('NOT_FOUND', `"${entry.name}" is ${kind}, so ${schema}. does not name it`);
}
