/**
 * Adds, renames or drops a top-level field without rewriting the table. The change is recorded in the table's codec,
 * which applies it to older rows as they are read (`encoding/row-layout.ts`).
 *
 * This is a shortcut, so it is taken only when it produces the same rows, index entries and errors as a rewrite. Most
 * of this file checks for that.
 */

import { skipParsing } from '../catalog/records.js';
import { allFields, type IndexDefinition, Table, type TableSchema } from '../catalog/table.js';
import type { Path } from '../document/path.js';
import type { Document, Value } from '../document/value.js';
import { valueStart } from '../encoding/block.js';
import { isAwkwardName } from '../encoding/escape.js';
import type { LayoutChange, RowLayout } from '../encoding/row-layout.js';
import type { RowCodec } from '../encoding/value-codec.js';
import { bindRule } from '../expression/bind-rule.js';
import { evaluate, NO_ROW } from '../expression/context.js';
import { isVolatile, pathsRead } from '../expression/term.js';
import { pathsOf } from '../indexes/keys.js';
import { foldName } from '../parser/keywords.js';
import type { Alteration, Constraint, Field, TableDefinition } from '../parser/schema-ast.js';
import { shortcut } from '../runtime/shortcuts.js';
import { isPromise, Pacer, type Task, wait } from '../runtime/task.js';
import { type Reader, scanSpace } from '../storage/reader.js';
import { readCounters, writeCounters } from '../table/counters.js';
import { defaultOf, generatedFields, RowRules } from '../table/row-rules.js';
import { changeIndexes, inNewSpace, type SchemaChange } from './build.js';

const IN_PLACE = shortcut('alter in place');

/** Returns the change that it made, or `undefined` if it did nothing and the table must be rewritten. */
export function* alterInPlace(
  change: SchemaChange,
  table: Table,
  schema: TableSchema,
  alteration: Alteration,
): Task<LayoutChange | undefined> {
  const { transaction } = change;
  const wanted = IN_PLACE.enabled ? fieldChangeOf(table, schema, alteration) : undefined;
  if (wanted === undefined) return undefined;
  const newName = newNameOf(wanted);
  if ([wanted.name, newName].some((name) => name !== undefined && !isOrdinaryName(name))) return undefined;
  if (pathsInRules(table).some((path) => path.length === 0 || (table.definition.open && startsAt(path, newName))))
    return undefined;

  // Rewriting an empty table costs nothing, and keeps the database readable by older releases.
  const counters = yield* wait(readCounters(transaction, table));
  if (counters.rows === 0) return undefined;
  const codec = yield* transaction.rowCodec(table.space);
  if (!codec.hasRoomForChange) return undefined;
  const needsScan = table.definition.open && newName !== undefined && codec.mayHaveField(newName);
  if (needsScan && !(yield* allRowsLack(transaction, table, codec, newName))) return undefined;

  const isNull =
    alteration.kind === 'addField' && isSimple(alteration) && !alteration.field.default && !alteration.field.notNull;
  const made =
    wanted.kind === 'add' && !isNull ? { ...wanted, value: yield* addedValue(change, schema, wanted.name) } : wanted;
  IN_PLACE.take();
  transaction.changeFields(table.space, codec.withChange(made, needsScan));
  if (made.kind === 'drop' && table.autoIncrement?.path[0] === made.name)
    writeCounters(transaction, table, { ...counters, lastSerial: null });

  // A full-text index that has lost one of its paths is rebuilt.
  const indexes: IndexDefinition[] = [];
  for (const index of schema.indexes) {
    const hasShrunk = table.indexes.some(
      ({ space, parts }) => space === index.space && parts.length > index.parts.length,
    );
    indexes.push(hasShrunk ? yield* inNewSpace(transaction, index) : index);
  }
  const after = yield* changeIndexes(change, table, { ...schema, indexes });
  if (alteration.kind !== 'addField' || isSimple(alteration)) skipParsing(transaction, after);
  return made;
}

/** Returns the change of layout, if it is the same for every row. The value of an added field is computed later. */
function fieldChangeOf(table: Table, { definition }: TableSchema, alteration: Alteration): LayoutChange | undefined {
  if (alteration.kind === 'addField') {
    const field = definition.fields[definition.fields.length - 1];
    if (alteration.parent.length > 0 || !isSameInAllRows(field)) return undefined;
    const added = definition.constraints.filter(({ name }) =>
      table.definition.constraints.every((old) => old.name !== name),
    );
    if (added.some((constraint) => needsEachRow(constraint, definition, field.name))) return undefined;
    const after = table.definition.fields.findLast(({ name }) => !isNumeral(name))?.name ?? null;
    return { kind: 'add', name: field.name, value: null, after };
  }
  if (alteration.kind !== 'renameField' && alteration.kind !== 'dropField') return undefined;
  const [name, ...nested] = alteration.path;
  if (typeof name !== 'string' || nested.length > 0) return undefined;
  return alteration.kind === 'renameField' ? { kind: 'rename', name, to: alteration.to } : { kind: 'drop', name };
}

/** Whether a new field has no nested fields, no constraint other than NOT NULL, and at most a literal DEFAULT. */
function isSimple({ field, constraints }: Extract<Alteration, { kind: 'addField' }>): boolean {
  const hasPlainDefault = field.default === undefined || (field.default.kind === 'literal' && !field.default.quoted);
  return constraints.length === 0 && field.shape === undefined && hasPlainDefault;
}

function newNameOf(change: LayoutChange): string | undefined {
  if (change.kind === 'drop') return undefined;
  return change.kind === 'add' ? change.name : change.to;
}

/** Whether the name is an array index. JavaScript orders such properties first, wherever they are declared. */
function isNumeral(name: string): boolean {
  return /^(0|[1-9]\d*)$/.test(name) && Number(name) < 2 ** 32 - 1;
}

/** Whether the name is stored without escaping, and keeps its declared position among the fields. */
function isOrdinaryName(name: string): boolean {
  return !isNumeral(name) && !isAwkwardName(name) && !name.startsWith('\0');
}

function startsAt([first]: Path, name: string | undefined): boolean {
  return name !== undefined && typeof first === 'string' && foldName(first) === foldName(name);
}

function isSameInAllRows(added: Field): boolean {
  return [...allFields({ fields: [added], open: false })].every(({ field }) => {
    if (field.generated || field.autoIncrement) return false;
    const fallback = defaultOf(field);
    return fallback === undefined || !isVolatile(bindRule('a DEFAULT', fallback, undefined));
  });
}

/**
 * Whether a constraint on a new field requires a rewrite. UNIQUE does not, because building its index checks it. Nor
 * does a foreign key, which is checked afterwards.
 */
function needsEachRow(constraint: Constraint, definition: TableDefinition, name: string): boolean {
  if (constraint.kind !== 'check') return constraint.kind === 'primaryKey';
  const term = bindRule('a CHECK', constraint.condition, definition);
  return isVolatile(term) || pathsRead([term], 0).some(([first]) => first !== name);
}

/** The paths that indexes, constraints and generated fields read. On an open table they need not be declared. */
function pathsInRules({ definition, keys }: Table): Path[] {
  const checks = definition.constraints.flatMap((each) =>
    each.kind === 'check' ? bindRule('a CHECK', each.condition, definition) : [],
  );
  return [
    ...keys.flatMap((key) => [...key.reads, ...pathsOf(key).filter((path) => path.length > 0)]),
    ...definition.constraints.flatMap((each) => (each.kind === 'foreignKey' ? each.paths : [])),
    ...pathsRead([...checks, ...generatedFields(definition).map(({ term }) => term)], 0),
  ];
}

/** Whether every row uses a shared layout that lacks this field. Only the first two bytes of each row are read. */
function* allRowsLack(reader: Reader, table: Table, codec: RowCodec, name: string): Task<boolean> {
  const pacer = new Pacer();
  const seen = new Uint8Array(0x10000);
  const lacks = (layout: RowLayout | undefined): boolean => layout?.fields.every((each) => each.name !== name) === true;
  for (const batch of scanSpace(reader, table.space)) {
    if (isPromise(batch)) {
      yield batch;
      continue;
    }
    const { bytes, offsets } = batch.block;
    for (let i = batch.from; i < batch.to; i++) {
      const start = valueStart(bytes, offsets[i]);
      const head = (bytes[start] << 8) | bytes[start + 1];
      if (seen[head] === 0 && !lacks(codec.layoutOf(bytes[start], bytes[start + 1]))) return false;
      seen[head] = 1;
    }
    if (pacer.due()) yield pacer.pause();
  }
  return true;
}

/** Computes the new field's value by conforming the first row. This also throws any error that a rewrite would. */
function* addedValue({ transaction, context }: SchemaChange, schema: TableSchema, name: string): Task<Value> {
  const rules = RowRules.of(new Table({ ...schema, indexes: [] }));
  for (const batch of scanSpace(transaction, schema.space)) {
    if (isPromise(batch)) {
      yield batch;
      continue;
    }
    const first = batch.valueAt(0) as Document;
    const value = (yield* evaluate(context, () => rules.conform(first, null, context), NO_ROW))[name];
    // A row stores -0 as 0.
    return value === 0 ? 0 : value;
  }
  return null;
}
