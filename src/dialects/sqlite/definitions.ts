/**
 * Lowers SQLite's CREATE, ALTER and DROP. The main work is to map each column's affinity to one of our types, and to
 * decide which primary key is the rowid.
 */

import { samePath } from '../../document/path.js';
import type { DeclaredType } from '../../document/value.js';
import { affinityOf, type ColumnAffinity } from '../../parser/affinity.js';
import type { KeyPart } from '../../parser/ast.js';
import { foldName } from '../../parser/keywords.js';
import type { SyntaxNode } from '../../parser/rewrite-upwards.js';
import {
  type Alteration,
  type Constraint,
  declaredPath,
  type Field,
  type TableDefinition,
} from '../../parser/schema-ast.js';
import { GenmaiError } from '../../runtime/errors.js';

type Key = Extract<Constraint, { parts: unknown }>;

/** A column of BLOB or NUMERIC affinity can hold a value of any type. */
const TYPE_OF_AFFINITY: Readonly<Record<ColumnAffinity, DeclaredType>> = {
  integer: 'integer',
  text: 'text',
  real: 'double',
  blob: 'any',
  numeric: 'any',
};

const STRICT_TYPES = new Map<string, DeclaredType>([
  ['INT', 'integer'],
  ['INTEGER', 'integer'],
  ['REAL', 'double'],
  ['TEXT', 'text'],
  ['BLOB', 'blob'],
  ['ANY', 'any'],
]);

/**
 * The types that make a primary key generate ids. SERIAL is included for Drizzle's migrations table, which has a SERIAL
 * key and inserts no value for it. SQLite stores NULL there, which our keys cannot hold.
 */
const ROWID_TYPES = ['INTEGER', 'SERIAL'];

export function lowerDefinition(node: SyntaxNode): SyntaxNode {
  switch (node.kind) {
    case 'createTable':
      return node.query
        ? { ...node, byAffinity: true }
        : { ...node, definition: lowerTable(node.name, node.definition) };
    case 'createIndex':
      return { ...node, parts: withoutRepeats(node.parts) };
    // SQLite does not check a view or a trigger until it is used.
    case 'createView':
    case 'createTrigger':
      return { ...node, force: true };
    case 'drop':
      return node.type === 'table' && !node.cascade ? { ...node, deletesRows: true } : node;
    case 'alterTable':
      return { ...node, alterations: node.alterations.map(lowerAlteration) };
    default:
      return node;
  }
}

function lowerAlteration(alteration: Alteration): Alteration {
  switch (alteration.kind) {
    case 'addField':
    case 'redefineField':
      return {
        ...alteration,
        field: lowerField(alteration.field, false),
        constraints: lowerConstraints(alteration.constraints),
      };
    case 'addConstraint':
      return { ...alteration, constraint: lowerConstraints([alteration.constraint])[0] };
    case 'changeField': {
      const { declared } = alteration.change;
      return declared ? { ...alteration, change: { ...alteration.change, ...typeOf(declared.type) } } : alteration;
    }
    default:
      return alteration;
  }
}

function lowerTable(name: string, given: TableDefinition): TableDefinition {
  const { strict = false, withoutRowid } = given;
  const seen = new Set<string>();
  for (const field of given.fields) {
    if (seen.has(foldName(field.name))) throw misuse(`table "${name}" has two columns named "${field.name}"`);
    seen.add(foldName(field.name));
  }
  const key = given.constraints.find((each): each is Key => each.kind === 'primaryKey');
  if (withoutRowid && key === undefined) throw misuse(`table "${name}" is WITHOUT ROWID, so it needs a PRIMARY KEY`);
  const inKey = (field: Field): boolean =>
    key?.parts.some(({ path }) => samePath(declaredPath(given, path), [field.name])) === true;
  // With PRIMARY KEY DESC in its own definition, a column is not the rowid. SQLite documents this quirk.
  const mayBeRowid = !withoutRowid && key?.parts.length === 1 && !(key.beside && key.parts[0].descending);
  const rowid = given.fields.find(
    (field) => mayBeRowid && inKey(field) && ROWID_TYPES.includes(field.declared?.type.toUpperCase() ?? ''),
  );

  const fields = given.fields.map((written): Field => {
    const field = lowerField(written, strict);
    if (field.autoIncrement && written !== rowid)
      throw misuse(`AUTOINCREMENT needs "${field.name}" to be the INTEGER PRIMARY KEY of a table that has a rowid`);
    if (!inKey(field) || field.declared === undefined) return field;
    if (field.generated) throw misuse(`"${field.name}" is generated, so it cannot be in the PRIMARY KEY`);
    const isNullable = !field.notNull && !withoutRowid && (!strict || written === rowid);
    const declared = { ...field.declared, nullable: isNullable || undefined };
    if (written !== rowid) return { ...field, declared };
    return { ...field, ...typeOf('INTEGER'), declared, default: undefined, autoIncrement: { start: 1n, step: 1n } };
  });
  const constraints = given.constraints.map((each) => {
    if (each.kind !== 'primaryKey' && each.kind !== 'unique') return each;
    const parts = each.parts.map((part) => ({ ...part, path: declaredPath(given, part.path) }));
    return { ...each, parts: rowid && each === key ? [{ path: [rowid.name] }] : parts };
  });
  const reusesIds = key === undefined || (rowid !== undefined && rowid.autoIncrement === undefined) || undefined;
  return {
    ...given,
    fields,
    constraints: lowerConstraints(constraints),
    reusesIds: given.open ? undefined : reusesIds,
  };
}

export function lowerField(field: Field, strict: boolean): Field {
  const { declared, shape } = field;
  if (shape !== undefined)
    return { ...field, shape: { ...shape, fields: shape.fields.map((inner) => lowerField(inner, strict)) } };
  if (declared === undefined) return field;
  const strictType = STRICT_TYPES.get(declared.type.toUpperCase());
  if (strict && strictType === undefined)
    throw misuse(`"${field.name}" is in a STRICT table, so its type must be INT, INTEGER, REAL, TEXT, BLOB or ANY`);
  return {
    ...field,
    ...typeOf(declared.type),
    ...(strict && { type: strictType, numeric: undefined }),
    // SQLite reports the six STRICT type names in upper case, and all others as they were written.
    declared: strictType === undefined ? declared : { ...declared, type: declared.type.toUpperCase() },
  };
}

/** Our type for a column that was declared as `typeName`, outside a STRICT table. */
function typeOf(typeName: string): Pick<Field, 'type' | 'numeric' | 'json' | 'exact'> {
  const affinity = affinityOf(typeName);
  const numeric = affinity === 'numeric' || undefined;
  return { type: TYPE_OF_AFFINITY[affinity], numeric, json: undefined, exact: undefined };
}

const NAME_OF_AFFINITY: Readonly<Record<ColumnAffinity, string>> = {
  integer: 'INT',
  text: 'TEXT',
  real: 'REAL',
  numeric: 'NUM',
  blob: '',
};

/** Defines a column of CREATE TABLE … AS. A copy of a stored column keeps its affinity. A computed column has none. */
export function columnFrom({ name, type }: Field, origin: Field | undefined): Field {
  const isCopy = origin?.type === type && (type !== 'any' || origin.numeric === true);
  const typeName = isCopy ? NAME_OF_AFFINITY[affinityOf(origin.declared?.type ?? type)] : '';
  return { name, ...typeOf(typeName), declared: { type: typeName } };
}

/** SQLite allows two constraints to have the same name, and creates only one index for identical keys. */
function lowerConstraints(given: readonly Constraint[]): Constraint[] {
  const names = new Set<string>();
  const constraints: Constraint[] = [];
  for (const written of given) {
    const isNew = written.name !== undefined && !names.has(foldName(written.name));
    const constraint = { ...written, name: isNew ? written.name : undefined };
    if (written.name !== undefined) names.add(foldName(written.name));
    if (constraint.kind === 'check') constraints.push(constraint);
    else if (constraint.kind === 'foreignKey') constraints.push({ ...constraint, lazy: true });
    else addKey(constraints, { ...constraint, parts: withoutRepeats(constraint.parts), beside: undefined });
  }
  return constraints;
}

function addKey(constraints: Constraint[], key: Key): void {
  const twin = constraints.find(
    (other): other is Key =>
      (other.kind === 'unique' || (other.kind === 'primaryKey' && key.kind === 'unique')) &&
      other.parts.length === key.parts.length &&
      other.parts.every((part, i) => isSameColumn(part, key.parts[i])),
  );
  if (twin === undefined) constraints.push(key);
  else if (key.onConflict && twin.onConflict && key.onConflict !== twin.onConflict)
    throw misuse('two constraints on the same columns have different ON CONFLICT clauses');
  else {
    const kept = key.kind === 'primaryKey' ? key : twin;
    constraints[constraints.indexOf(twin)] = { ...kept, onConflict: key.onConflict ?? twin.onConflict };
  }
}

/** Drops repeats of a column in a key. They affect neither the key's order nor its uniqueness. */
function withoutRepeats(parts: readonly KeyPart[]): KeyPart[] {
  return parts.filter((part, i) => !parts.slice(0, i).some((earlier) => isSameColumn(earlier, part)));
}

function isSameColumn(a: KeyPart, b: KeyPart): boolean {
  const isColumn = ({ path, each }: KeyPart): boolean => path.length === 1 && !each;
  return (
    isColumn(a) &&
    isColumn(b) &&
    foldName(String(a.path[0])) === foldName(String(b.path[0])) &&
    foldName(a.collation ?? '') === foldName(b.collation ?? '')
  );
}

function misuse(message: string): GenmaiError {
  return new GenmaiError('MISUSE', message);
}
