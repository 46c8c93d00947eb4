/**
 * Generates the function that turns a document into a new row of a table.
 *
 * For each declared field in turn, the function reads the value, checks its type and NOT NULL, and packs it. It never
 * converts a value or throws an error. If the row cannot be stored as it is, the function returns `undefined`, and the
 * general insert path converts or rejects the row.
 */

import { blankDocument, type Document, type Value } from '../document/value.js';
import { encodeKey } from '../encoding/key.js';
import { writeNumber, writeText } from '../encoding/packing-buffer.js';
import { PackedRow, type RowWriter } from '../encoding/row-writer.js';
import type { Space } from '../encoding/spaces.js';
import type { Field } from '../parser/schema-ast.js';
import { GeneratedSource } from './source.js';

export interface InsertedField {
  readonly field: Field;
  /**
   * Whether a value can be stored in the field without conversion. The generated code calls this for cases that it does
   * not inline.
   */
  readonly fits: (value: Value) => boolean;
}

/** One part of the primary key. `at` is its index among the fields. */
export interface KeyField {
  readonly at: number;
  readonly descending: boolean;
}

/** `serial` is used if an AUTO_INCREMENT field has no value. `nextKey` is used if the table has no primary key. */
export type CompiledInsert = (
  given: Document,
  serial: Value,
  nextKey: number,
  writer: RowWriter,
) => { readonly key: string; readonly document: Document; readonly packed: PackedRow } | undefined;

export function compileInsertRow(
  space: Space,
  fields: readonly InsertedField[],
  key: readonly KeyField[],
): CompiledInsert | undefined {
  const names = fields.map(({ field }) => field.name);
  const blank = blankDocument(names);
  // Give up on names that objects inherit, and on integer-like names that JavaScript would move to the front.
  if (Object.keys(blank).some((name, i) => name !== names[i] || name in Object.prototype)) return undefined;
  const source = new GeneratedSource();
  const nameAt = (i: number): string => source.constant('name', names[i]);
  const steps = fields.map(({ field, fits }, i) => {
    const value = `value${i}`;
    const lines = [
      `let ${value} = given[${nameAt(i)}];`,
      `if (${value} !== undefined) unread--; else ${field.default ? 'return undefined' : `${value} = null`};`,
    ];
    if (field.autoIncrement !== undefined) lines.push(`if (${value} === null) { ${value} = serial; isWhole = false; }`);
    if (key.some(({ at }) => at === i)) lines.push(`if (${value} === null) return undefined;`);
    return [...lines, checkAndPack(source, { field, fits }, value)].join('\n  ');
  });
  const encode = source.constant('encodeKey', encodeKey);
  const parts = key.map(({ at, descending }) => `${encode}(value${at}, ${descending})`);
  const allNames = source.constant('names', names);

  const code = `function insertRow(given, serial, nextKey, writer) {
  let unread = 0, isWhole = true;
  for (const name in given) if (name !== ${allNames}[unread++]) isWhole = false;
  if (unread > ${names.length}) return undefined;
  if (unread < ${names.length}) isWhole = false;
  let at = writer.begin(${allNames});
  ${steps.join('\n  ')}
  const packed = ${source.constant('PackedRow', PackedRow)}.endingAt(at);
  if (unread !== 0 || packed === undefined) return undefined;
  let document = given;
  if (!isWhole) {
    document = { ...${source.constant('blank', blank)} };
    ${names.map((_, i) => `document[${nameAt(i)}] = value${i};`).join(' ')}
  }
  return { key: ${source.constant('space', space)} + ${parts.join(' + ') || `${encode}(nextKey, false)`}, document, packed };
}`;
  return source.compile([], code);
}

function checkAndPack(source: GeneratedSource, { field, fits }: InsertedField, value: string): string {
  const general = `if (${source.constant('fits', fits)}(${value})) at = writer.write(${value}, at); else return undefined;`;
  const inlined = (test: string, pack: unknown): string =>
    `if (${test}) at = ${source.constant('pack', pack)}(${value}, at); else ${general}`;
  switch (field.type) {
    case 'integer':
      return inlined(`Number.isSafeInteger(${value})`, writeNumber);
    case 'double':
      return inlined(`typeof ${value} === 'number'`, writeNumber);
    case 'text':
      return inlined(`typeof ${value} === 'string'`, writeText);
    default:
      return general;
  }
}
