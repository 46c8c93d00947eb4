/**
 * The dialects that a program can choose with the option `dialect`. Each has a folder here, with its tokens and the pass that
 * lowers its trees; `parser/dialect.ts` shows where those fit. Dialects that only `restore` reads are in `io/restore/`.
 */

import { type Dialect, GENMAI } from '../parser/dialect.js';
import { GenmaiError } from '../runtime/errors.js';
import type { DialectName } from './dialect-name.js';
import { SQLITE } from './sqlite/sqlite.js';

const DIALECTS: Readonly<Record<DialectName, Dialect>> = { genmai: GENMAI, sqlite: SQLITE };

export const DIALECT_NAMES = Object.keys(DIALECTS) as readonly DialectName[];

/** The dialect for the option of a call, such as `open`. */
export function dialectNamed(name: DialectName, call: string): Dialect {
  if (Object.hasOwn(DIALECTS, name)) return DIALECTS[name];
  throw new GenmaiError('MISUSE', `the option "dialect" of ${call} must be 'genmai' or 'sqlite', not '${name}'`);
}
