/**
 * The dialects that a program can choose with the `dialect` option. A dialect other than ours has a folder here, with
 * its tokens and the pass that lowers its trees to ours. `parser/dialect.ts` shows how those fit together. Dialects
 * that only `restore` parses are in `io/restore/`.
 */

import { type Dialect, GENMAI } from '../parser/dialect.js';
import { GenmaiError } from '../runtime/errors.js';
import type { DialectName } from './dialect-name.js';
import { SQLITE } from './sqlite/sqlite.js';

const DIALECTS: Readonly<Record<DialectName, Dialect>> = { genmai: GENMAI, sqlite: SQLITE };

export const DIALECT_NAMES = Object.keys(DIALECTS) as readonly DialectName[];

/** Looks up the value of a `dialect` option. `call` names the function, such as `open`, for the error message. */
export function dialectNamed(name: DialectName, call: string): Dialect {
  if (Object.hasOwn(DIALECTS, name)) return DIALECTS[name];
  throw new GenmaiError('MISUSE', `the option "dialect" of ${call} must be 'genmai' or 'sqlite', not '${name}'`);
}
