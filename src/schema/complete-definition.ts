import type { Catalog } from '../catalog/catalog.js';
import { allFields, fieldAt } from '../catalog/table.js';
import { cannotCast, tryCast } from '../document/cast.js';
import { formatPath, type Path, samePath, startsWithPath } from '../document/path.js';
import { compile } from '../expression/compile.js';
import { type Context, evaluate } from '../expression/context.js';
import type { Knowledge } from '../expression/quotes.js';
import { QuoteResolver } from '../expression/quotes.js';
import { isVolatile } from '../expression/term.js';
import { formatPaths, pathsOf } from '../indexes/keys.js';
import type { Expression } from '../parser/ast.js';
import { mapNodes, someNode } from '../parser/ast.js';
import { foldName } from '../parser/keywords.js';
import type { Constraint, Field, ForeignKey, KeyPart, Shape, TableDefinition } from '../parser/schema-ast.js';
import { declaredPath, findField } from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';
import type { Task } from '../runtime/task.js';
import { bindRule, defaultOf } from '../table/row-rules.js';

/** Replaces the declared field at a path, or with `undefined` removes it. */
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

/** `base`, or failing that `base1`, `base2` and so on. */
export function freeName(base: string, taken: (name: string) => boolean): string {
  let name = base;
  for (let i = 1; taken(name); i++) name = `${base}${i}`;
  return name;
}

export function nameAfter(table: string, paths: readonly Path[], suffix: string): string {
  return [table, ...paths.map(formatPath), suffix].join('_');
}

export function checkKeyParts(table: string, shape: Shape, parts: readonly KeyPart[]): void {
  for (const [i, { path, each }] of parts.entries()) {
    const type = fieldAt(shape, path, table)?.type ?? 'any';
    if (parts.findIndex((part) => samePath(part.path, path) && !part.each === !each) < i)
      throw misuse(`the key has ${formatPath(path)} twice`);
    if (each && type !== 'any' && type !== 'array')
      throw misuse(`${formatPath(path)} is ${type.toUpperCase()}, so it has no elements to index`);
  }
  if (parts.filter((part) => part.each).length > 1) throw misuse('an index can take the elements of one array only');
}

export function declaredParts(shape: Shape, parts: readonly KeyPart[]): KeyPart[] {
  return parts.map((part) => ({ ...part, path: declaredPath(shape, part.path) }));
}

/** Refuses a new DEFAULT that could only be NULL. */
export function checkNewDefault(expression: Expression | null | undefined): void {
  if (expression) bindRule(expression, undefined, { isNew: true });
}

/** A new constraint as it is stored: with no quotes left to decide, no table before a field, and fields in their own case. */
export function settleConstraint(table: string, shape: Shape, constraint: Constraint): Constraint {
  if (constraint.kind === 'foreignKey')
    return { ...constraint, paths: constraint.paths.map((path) => declaredPath(shape, path)) };
  if (constraint.kind !== 'check') return { ...constraint, parts: declaredParts(shape, constraint.parts) };
  const ownPaths = (condition: Expression): Expression =>
    mapNodes(condition, (node) => {
      if (node.kind !== 'path') return undefined;
      const qualified = startsWithTable(node.path, table, shape);
      return { ...node, path: declaredPath(shape, qualified ? node.path.slice(1) : node.path) };
    });
  const knowledgeOf = (name: string, anyCase: boolean): Knowledge => {
    const field = findField(shape, name);
    return field !== undefined && (anyCase || field.name === name)
      ? 'declared'
      : shape.open
        ? 'possible'
        : 'impossible';
  };
  const check = { ...constraint, condition: ownPaths(constraint.condition) };
  const quotes = QuoteResolver.run(check, (resolver) => {
    bindRule(check.condition, shape, { isNew: true, unquote: (each) => resolver.resolve(each, knowledgeOf) });
    return resolver;
  });
  quotes.warn();
  const condition = mapNodes(quotes.settle(check.condition), (node) =>
    node.kind === 'path' ? { kind: 'path', path: declaredPath(shape, node.path) } : undefined,
  );
  return { ...constraint, condition };
}

/** Whether a path in a CHECK starts with the table's own name. A declared field of that name wins. */
export function startsWithTable([first, second]: Path, table: string, shape: Shape): boolean {
  return (
    typeof second === 'string' &&
    foldName(String(first)) === foldName(table) &&
    shape.fields.every(({ name }) => name !== first)
  );
}

/** Checks a definition, names its constraints, and spells out what they imply. */
export function* completeDefinition(
  table: string,
  given: TableDefinition,
  catalog: Catalog,
  context: Context,
): Task<TableDefinition> {
  yield* checkFields(given, catalog, context);
  const names = given.constraints.flatMap(({ name }) => (name === undefined ? [] : foldName(name)));
  if (new Set(names).size < names.length)
    throw new GenmaiError('ALREADY_EXISTS', `table "${table}" would have two constraints of one name`);

  let definition = given;
  const constraints: Constraint[] = [];
  for (const constraint of given.constraints) {
    const name = constraint.name ?? freeName(usualName(table, constraint), (each) => names.includes(foldName(each)));
    names.push(foldName(name));
    if (constraint.kind === 'check') bindRule(constraint.condition, given);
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
  // Foreign keys go last, where a dump has to add them.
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
      return nameAfter(table, pathsOf(constraint), 'unique');
    case 'foreignKey':
      return nameAfter(table, constraint.paths, 'fk');
  }
}

function* checkFields(definition: TableDefinition, catalog: Catalog, context: Context): Task<void> {
  const fields = [...allFields(definition)];
  if (fields.filter(({ field }) => field.autoIncrement).length > 1)
    throw misuse('a table can have one AUTO_INCREMENT field; use a sequence for another');
  for (const { path, field } of fields) {
    const { type, autoIncrement } = field;
    if (autoIncrement && (!['integer', 'double', 'any'].includes(type) || field.default || autoIncrement.step === 0n)) {
      throw misuse(
        `AUTO_INCREMENT needs ${formatPath(path)} to be a number with no DEFAULT, and a step that is not zero`,
      );
    }
    const expression = defaultOf(field);
    const fallback =
      expression && bindRule(expression, undefined, { onSequence: (name) => catalog.get('sequence', name) });
    if (fallback === undefined || isVolatile(fallback)) continue;
    const value = yield* evaluate(context, compile(fallback), []);
    if (tryCast(value, type) === undefined)
      throw new GenmaiError('TYPE', `${cannotCast(value, type)}, the DEFAULT of ${formatPath(path)}`);
  }
}

function checkKey(
  table: string,
  shape: Shape,
  key: Extract<Constraint, { parts: unknown }>,
  earlier: readonly Constraint[],
): void {
  checkKeyParts(table, shape, key.parts);
  if (key.kind === 'primaryKey') {
    if (earlier.some((each) => each.kind === 'primaryKey'))
      throw misuse(`table "${table}" can have only one primary key`);
    if (key.parts.some((part) => part.each)) throw misuse('a primary key cannot take the elements of an array');
  }
  const alike = (other: Constraint): boolean =>
    other.kind === key.kind &&
    other.parts.length === key.parts.length &&
    other.parts.every((part, i) => samePath(part.path, key.parts[i].path) && !part.each === !key.parts[i].each);
  if (earlier.some(alike))
    throw misuse(`table "${table}" has a UNIQUE constraint on (${formatPaths(pathsOf(key))}) already`);
}

/** That the parent has a unique key on the paths is checked by the catalog, which must hold it to that for good. */
function completeForeignKey(table: string, definition: TableDefinition, key: ForeignKey, catalog: Catalog): ForeignKey {
  for (const path of key.paths) fieldAt(definition, path, table);
  const parent = foldName(key.parent) === foldName(table) ? { name: table, definition } : catalog.table(key.parent);
  const parentPaths =
    key.parentPaths?.map((path) => declaredPath(parent.definition, path)) ??
    parent.definition.constraints.flatMap((each) => (each.kind === 'primaryKey' ? pathsOf(each) : []));
  if (parentPaths.length === 0)
    throw misuse(`table "${parent.name}" has no primary key, so REFERENCES must name its fields`);
  if (parentPaths.length !== key.paths.length)
    throw misuse(`a foreign key on (${formatPaths(key.paths)}) cannot refer to (${formatPaths(parentPaths)})`);
  return { ...key, parent: parent.name, parentPaths };
}

/** Whether a constraint reads the field at a path of its own table, or anything inside it. */
export function usesPath(constraint: Constraint, path: Path): boolean {
  const within = (each: Path): boolean => startsWithPath(each, path);
  if (constraint.kind === 'check')
    return someNode(constraint.condition, (node) => node.kind === 'path' && within(node.path));
  return (constraint.kind === 'foreignKey' ? constraint.paths : pathsOf(constraint)).some(within);
}

function misuse(message: string): GenmaiError {
  return new GenmaiError('MISUSE', message);
}
