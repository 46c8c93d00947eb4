/**
 * Lowers columns and constraints. The limits of a type, and the constraints of a domain, become CHECKs on the column.
 */

import { type Expression, literal, operation } from '../../../parser/ast.js';
import type { Constraint, Field } from '../../../parser/schema-ast.js';
import { columnKey } from '../earlier-findings.js';
import { excerpt, type PostgresDefinitions } from './definitions.js';
import { parseExpression } from './grammar/script-grammar.js';
import type { ColumnDefinition, ConstraintDefinition } from './grammar/tree.js';
import { lowerCondition, lowerExpression } from './lower/expressions.js';
import { SHORT_QUOTIENTS } from './lower/numbers.js';
import { columnsOf } from './lower/sources.js';
import { call, type PostgresScope } from './lower/typed.js';
import { assigned } from './lower/writes.js';
import type { PostgresColumn, PostgresRelation } from './schema.js';
import { isText, type PostgresType, storageOf } from './types.js';

/** The families whose values are the same in an ANY field as in a typed one. */
const SAME_WHEN_LOOSE = ['boolean', 'enum', 'uuid', 'json', 'bytea'];

export function declareColumn(
  definition: ColumnDefinition,
  table: string,
  { schema, target }: PostgresDefinitions,
): PostgresColumn {
  const { name, generated } = definition;
  const declared = schema.collated(schema.resolve(definition.type), definition.collation);
  const domains = definition.type.isArray ? [] : schema.domainsOf(definition.type).map(({ column }) => column);
  const isChanged = target.findings.loose.has(columnKey(table, name));
  const isLoose = target.findings.allLoose && !SAME_WHEN_LOOSE.includes(declared.family) && !isText(declared);
  // With --loose, a number is still stored as a number, so expressions can use it. A note lists those that do.
  const isOpaque = isChanged || (isLoose && declared.family.startsWith('timestamp'));
  if (declared.name === 'money')
    target.notes.add(
      `${table}.${name} is TEXT, since the format of a money value depends on a locale that the script does not name`,
    );
  return {
    name,
    declared,
    type: isOpaque ? { family: 'other', name: `${name}, which is ANY,` } : declared,
    isDecimal: declared.family === 'numeric' && !isChanged && !isLoose,
    notNull: [definition, ...domains].some(({ notNull, identity }) => notNull || identity),
    default: [definition, ...domains].find((each) => each.default !== undefined)?.default,
    generated,
  };
}

/** Returns the scope for an expression stored with a table, such as a CHECK. It sees only that table's columns. */
export function ruleScope(relation: PostgresRelation, definitions: PostgresDefinitions): PostgresScope {
  return definitions.scope('rule', columnsOf(relation), relation.name);
}

export function lowerDefault(
  column: PostgresColumn,
  table: string,
  definitions: PostgresDefinitions,
): Expression | undefined {
  const text = column.default;
  if (text === undefined) return undefined;
  return definitions.tryLower(
    `DEFAULT ${excerpt(text)}, of ${table}.${column.name}`,
    definitions.scope('rule'),
    (scope) => {
      const value = assigned(lowerExpression(parseExpression(text), scope), column, scope);
      // A JSON field parses a string DEFAULT as JSON, so a JSON string needs its quotes.
      const isJsonString =
        column.declared.family === 'json' && value.kind === 'literal' && typeof value.value === 'string';
      return isJsonString ? literal(JSON.stringify(value.value)) : value;
    },
  );
}

export function lowerField(
  column: PostgresColumn,
  relation: PostgresRelation,
  definitions: PostgresDefinitions,
): Field {
  const { name, declared, notNull, generated: text } = column;
  const field = { name, ...storageOf(declared), notNull: notNull || undefined };
  if (text === undefined) return { ...field, default: lowerDefault(column, relation.name, definitions) };
  const what = `GENERATED ALWAYS AS (${excerpt(text)}), of ${relation.name}.${name}`;
  const generated = definitions.tryLower(what, ruleScope(relation, definitions), (scope) => {
    const value = lowerExpression(parseExpression(text), scope);
    if (
      declared.family === 'numeric' &&
      declared.scale === undefined &&
      scope.lowering.assumptions.has(SHORT_QUOTIENTS)
    )
      scope.lowering.caveats.add('a quotient of numerics has fewer digits than in PostgreSQL');
    return assigned(value, column, scope);
  });
  if (generated !== undefined) return { ...field, generated };
  column.isMissing = true;
  definitions.target.leaveUncomputed(relation.name, name);
  return { ...field, notNull: undefined };
}

/** Returns the condition that an enum or a varchar(n) imposes on a value. */
function limitOf(value: Expression, { labels, length }: PostgresType): Expression | undefined {
  if (labels !== undefined) return operation('IN', value, literal([...labels]));
  return length === undefined ? undefined : operation('<=', call('length', call('rtrim', value)), literal(length));
}

export function limitName(table: string, column: string): string {
  return `${table}_${column}_type`;
}

export function typeChecks(
  column: PostgresColumn,
  written: ColumnDefinition['type'] | undefined,
  table: string,
  definitions: PostgresDefinitions,
): Constraint[] {
  const value: Expression = { kind: 'path', path: [column.name] };
  const limit = limitOf(value, column.type);
  const checks: Constraint[] =
    limit === undefined ? [] : [{ kind: 'check', name: limitName(table, column.name), condition: limit }];
  for (const domain of written === undefined ? [] : definitions.schema.domainsOf(written)) {
    for (const constraint of domain.constraints) {
      if (constraint.kind !== 'check') continue;
      const what = `CHECK (${excerpt(constraint.condition)}) of domain ${domain.column.name}, on ${table}.${column.name}`;
      if (written?.isArray) {
        definitions.target.leaveOut(what, 'the column is an array');
        continue;
      }
      const scope = definitions.scope('rule', [
        { name: 'value', column, value: { expression: value, type: column.type } },
      ]);
      const condition = definitions.tryLower(what, scope, () =>
        lowerCondition(parseExpression(constraint.condition), scope),
      );
      if (condition !== undefined) checks.push({ kind: 'check', condition });
    }
  }
  return checks;
}

export function describeConstraint(constraint: ConstraintDefinition, table: string): string {
  const named = constraint.name === undefined ? '' : `CONSTRAINT ${constraint.name} `;
  return `${named}${constraintText(constraint)}, of ${table}`;
}

function constraintText(constraint: ConstraintDefinition): string {
  switch (constraint.kind) {
    case 'check':
      return `CHECK (${excerpt(constraint.condition)})`;
    case 'primaryKey':
    case 'unique':
      return `${constraint.kind === 'unique' ? 'UNIQUE' : 'PRIMARY KEY'} (${constraint.columns.join(', ')})`;
    case 'foreignKey':
      return `FOREIGN KEY (${constraint.key.paths.join(', ')})`;
    case 'notNull':
      return `NOT NULL ${constraint.column}`;
    case 'other':
      return excerpt(constraint.text);
  }
}

/** Builds an index key for NULLS NOT DISTINCT. It wraps the parts in an array, where NULLs compare equal. */
export function withEqualNulls(parts: readonly Expression[]): { path: []; expression: Expression } {
  return { path: [], expression: operation('ARRAY', ...parts) };
}

/** `schema` is the prefix of the table's name, such as `north.`, which its index names also get. */
export function lowerConstraint(
  constraint: ConstraintDefinition,
  relation: PostgresRelation,
  schema: string,
  definitions: PostgresDefinitions,
): Constraint | undefined {
  const { name, deferred } = constraint;
  const what = describeConstraint(constraint, relation.name);
  return definitions.tryLower(what, ruleScope(relation, definitions), (scope): Constraint | undefined => {
    const { caveats } = scope.lowering;
    switch (constraint.kind) {
      case 'check':
        return { kind: 'check', name, condition: lowerCondition(parseExpression(constraint.condition), scope) };
      case 'primaryKey':
      case 'unique': {
        const columns = relation.columns.filter((column) => constraint.columns.includes(column.name));
        if (deferred) caveats.add('a key is checked when its statement ends, and not at the commit');
        if (columns.some(({ type }) => type.family === 'citext'))
          caveats.add('citext ignores the case of ASCII letters only in a key');
        if (constraint.kind === 'primaryKey') relation.primaryKey = constraint.columns;
        const index =
          constraint.kind === 'unique' && name !== undefined ? definitions.schema.nameFor(schema + name) : undefined;
        return { kind: constraint.kind, name, index, parts: constraint.columns.map((column) => ({ path: [column] })) };
      }
      case 'foreignKey': {
        const { key, matchFull } = constraint;
        if (matchFull && key.paths.length > 1) caveats.add('MATCH FULL is not enforced');
        const parent = definitions.schema.relations.get(key.parent)?.name ?? key.parent;
        return { ...key, name, parent, deferred: deferred || undefined };
      }
      case 'notNull':
      case 'other':
        definitions.target.leaveOut(what, 'Genmai does not support this kind of constraint');
        return undefined;
    }
  });
}
