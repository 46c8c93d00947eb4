/**
 * Validates a table's definition for CREATE TABLE and ALTER TABLE, and fills in what it leaves implicit: the names of
 * constraints, NOT NULL on the primary key, and the parent fields of foreign keys.
 */

import type { Catalog } from '../catalog/catalog.js';
import { allFields, fieldAt, type Table } from '../catalog/table.js';
import { cannotCast, tryCast } from '../document/cast.js';
import { formatPath, type Path, startsWithPath } from '../document/path.js';
import { castToSized, isSizedType } from '../document/sized-types.js';
import { bindRule } from '../expression/bind-rule.js';
import { collationNamed } from '../expression/collation.js';
import { compile } from '../expression/compile.js';
import { type Context, evaluate } from '../expression/context.js';
import { assignedTo } from '../expression/decimal/assignment.js';
import { isVolatile } from '../expression/term.js';
import { formatPaths, labelsOf, pathsOf } from '../indexes/keys.js';
import { expressionOf, type KeyPart, someNode } from '../parser/ast.js';
import { foldName } from '../parser/keywords.js';
import { printExpression } from '../parser/print/print-query.js';
import {
  type Constraint,
  declaredPath,
  type Field,
  type ForeignKey,
  type Shape,
  type TableDefinition,
} from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';
import type { Task } from '../runtime/task.js';
import { defaultOf, generatedFields } from '../table/row-rules.js';

/** Replaces the declared field at a path with the result of `change`, or removes it if that is `undefined`. */
export function mapField<Holder extends Shape>(
  shape: Holder,
  [name, ...rest]: Path,
  change: (field: Field) => Field | undefined,
): Holder {
  const fields = shape.fields.flatMap((field) => {
    if (field.name !== name) return field;
    if (rest.length === 0) return change(field) ?? [];
    return field.shape ? { ...field, shape: mapField(field.shape, rest, change) } : field;
  });
  return { ...shape, fields };
}

/** Returns the first of `base`, `base1`, `base2` and so on that is not taken. */
export function freeName(base: string, taken: (name: string) => boolean): string {
  let name = base;
  for (let i = 1; taken(name); i++) name = `${base}${i}`;
  return name;
}

/** Generates a name for an unnamed index or constraint, such as `users_email_idx`. */
export function nameAfter(table: string, parts: readonly KeyPart[], suffix: string): string {
  return [table, ...labelsOf({ parts }).map((label, i) => (parts[i].expression ? 'expr' : label)), suffix].join('_');
}

export function checkKeyParts(table: string, shape: Shape, parts: readonly KeyPart[]): void {
  for (const [i, { path, each, expression, collation, weight }] of parts.entries()) {
    if (weight !== undefined) throw misuse('WEIGHT is for the paths of a full-text index');
    if (collationNamed(collation).compare)
      throw misuse(
        `a key cannot use the collation of the locale "${collation}", because its order differs from host to host; use it in ORDER BY`,
      );
    if (expression !== undefined) continue;
    const type = fieldAt(shape, path, table)?.type ?? 'any';
    if (parts.findIndex((part) => samePart(part, parts[i])) < i) throw misuse(`the key has ${formatPath(path)} twice`);
    if (each && type !== 'any' && type !== 'array')
      throw misuse(`${formatPath(path)} is ${type.toUpperCase()}, so it has no elements to index`);
  }
  if (parts.filter((part) => part.each).length > 1) throw misuse('an index can cover the elements of only one array');
}

/** Whether two key parts index the same values, ignoring ASC and DESC. */
export function samePart(a: KeyPart, b: KeyPart): boolean {
  return (
    printExpression(expressionOf(a)) === printExpression(expressionOf(b)) &&
    foldName(a.collation ?? '') === foldName(b.collation ?? '')
  );
}

/** Returns the definition in the form in which it is stored, or throws if it is invalid. */
export function* completeDefinition(
  table: string,
  given: TableDefinition,
  catalog: Catalog,
  context: Context,
): Task<TableDefinition> {
  yield* checkFields(given, catalog, context);
  const names = given.constraints.flatMap(({ name }) => (name === undefined ? [] : foldName(name)));
  if (new Set(names).size < names.length)
    throw new GenmaiError('ALREADY_EXISTS', `table "${table}" would have two constraints with the same name`);

  let definition = given;
  const constraints: Constraint[] = [];
  for (const constraint of given.constraints) {
    const name = constraint.name ?? freeName(usualName(table, constraint), (each) => names.includes(foldName(each)));
    names.push(foldName(name));
    if (constraint.kind === 'check') bindRule('a CHECK', constraint.condition, given);
    else if (constraint.kind !== 'foreignKey') checkKey(table, given, constraint, constraints);
    if (constraint.kind === 'primaryKey') {
      for (const { path } of constraint.parts)
        definition = mapField(definition, path, (field) => ({ ...field, notNull: true }));
    }
    constraints.push({
      ...(constraint.kind === 'foreignKey' ? completeForeignKey(table, given, constraint, catalog) : constraint),
      name,
    });
  }
  // Foreign keys go last, because a dump adds them last and must restore the same order.
  return {
    ...definition,
    constraints: constraints.sort((a, b) => Number(a.kind === 'foreignKey') - Number(b.kind === 'foreignKey')),
  };
}

function usualName(table: string, constraint: Constraint): string {
  switch (constraint.kind) {
    case 'primaryKey':
      return `${table}_pk`;
    case 'check':
      return `${table}_check`;
    case 'unique':
      return nameAfter(table, constraint.parts, 'unique');
    case 'foreignKey':
      return nameAfter(
        table,
        constraint.paths.map((path) => ({ path })),
        'fk',
      );
  }
}

function* checkFields(definition: TableDefinition, catalog: Catalog, context: Context): Task<void> {
  const fields = [...allFields(definition)];
  for (const { path, field } of generatedFields(definition)) {
    if (field.default || field.autoIncrement)
      throw misuse(`${formatPath(path)} is generated, so it cannot have a DEFAULT or AUTO_INCREMENT`);
  }
  if (fields.filter(({ field }) => field.autoIncrement).length > 1)
    throw misuse('a table can have only one AUTO_INCREMENT field; use a sequence for another');
  for (const { path, field } of fields) {
    const { type, autoIncrement } = field;
    if (autoIncrement && (!['integer', 'double', 'any'].includes(type) || field.default || autoIncrement.step === 0n)) {
      throw misuse(
        `AUTO_INCREMENT needs ${formatPath(path)} to be a number with no DEFAULT, and a step that is not zero`,
      );
    }
    const expression = defaultOf(field);
    const fallback =
      expression &&
      bindRule('a DEFAULT', expression, undefined, { onSequence: (name) => catalog.get('sequence', name) });
    // SQLite allows any DEFAULT for any type, so in its dialect a bad DEFAULT fails only when a row uses it.
    if (fallback === undefined || isVolatile(fallback) || field.declared) continue;
    const value = yield* evaluate(context, compile(assignedTo(field, fallback)), []);
    if (tryCast(value, type) === undefined)
      throw new GenmaiError('TYPE', `${cannotCast(value, type)}, the DEFAULT of ${formatPath(path)}`);
    if (isSizedType(type)) castToSized(value, type, field);
  }
}

function checkKey(
  table: string,
  shape: Shape,
  key: Extract<Constraint, { parts: unknown }>,
  earlier: readonly Constraint[],
): void {
  checkKeyParts(table, shape, key.parts);
  if (key.parts.some((part) => part.expression))
    throw misuse(
      'a key constraint can only list fields; for an expression, use CREATE UNIQUE INDEX or a generated field',
    );
  if (key.kind === 'primaryKey') {
    if (earlier.some((each) => each.kind === 'primaryKey'))
      throw misuse(`table "${table}" can have only one primary key`);
    if (key.parts.some((part) => part.each)) throw misuse('a primary key cannot cover the elements of an array');
  }
  const alike = (other: Constraint): boolean =>
    other.kind === key.kind &&
    other.parts.length === key.parts.length &&
    other.parts.every((part, i) => samePart(part, key.parts[i]));
  if (earlier.some(alike))
    throw misuse(`table "${table}" has a UNIQUE constraint on (${formatPaths(pathsOf(key))}) already`);
}

/** This does not check that the parent has a matching unique key. `Catalog` does, after every change of schema. */
function completeForeignKey(table: string, definition: TableDefinition, key: ForeignKey, catalog: Catalog): ForeignKey {
  for (const path of key.paths) fieldAt(definition, path, table);
  if (key.lazy) {
    if (key.parentPaths === undefined || key.parentPaths.length === key.paths.length) return key;
    throw misuse(`a foreign key on (${formatPaths(key.paths)}) cannot refer to (${formatPaths(key.parentPaths)})`);
  }
  if (foldName(key.parent) === foldName(table)) return pointAt({ name: table, definition }, key);
  // The same transaction may create the parent later.
  return catalog.find(key.parent) === undefined ? key : pointAt(catalog.table(key.parent), key);
}

/** Returns the foreign key with its parent's fields listed explicitly. */
export function pointAt(parent: Pick<Table, 'name' | 'definition'>, key: ForeignKey): ForeignKey {
  const parentPaths =
    key.parentPaths?.map((path) => declaredPath(parent.definition, path)) ??
    parent.definition.constraints.flatMap((each) => (each.kind === 'primaryKey' ? pathsOf(each) : []));
  if (parentPaths.length === 0)
    throw misuse(`table "${parent.name}" has no primary key, so REFERENCES must name its fields`);
  if (parentPaths.length !== key.paths.length)
    throw misuse(`a foreign key on (${formatPaths(key.paths)}) cannot refer to (${formatPaths(parentPaths)})`);
  return { ...key, parent: parent.name, parentPaths };
}

/** Whether a constraint reads the field at `path` in its own table, or anything inside that field. */
export function usesPath(constraint: Constraint, path: Path): boolean {
  if (constraint.kind === 'foreignKey') return constraint.paths.some((each) => startsWithPath(each, path));
  return readsPath(constraint.kind === 'check' ? constraint.condition : constraint.parts.map(expressionOf), path);
}

export function readsPath(tree: unknown, path: Path): boolean {
  return someNode(tree, (node) => node.kind === 'path' && startsWithPath(node.path, path));
}

function misuse(message: string): GenmaiError {
  return new GenmaiError('MISUSE', message);
}
