/** Restores ALTER TABLE. Each action updates both the Genmai table and the PostgreSQL schema that lowering uses. */

import type { Alteration } from '../../../parser/schema-ast.js';
import { GenmaiError } from '../../../runtime/errors.js';
import { declareColumn, limitName, lowerDefault, lowerField, ruleScope, typeChecks } from './columns.js';
import { excerpt, type PostgresDefinitions } from './definitions.js';
import { parseExpression } from './grammar/script-grammar.js';
import type { TableAction } from './grammar/tree.js';
import { lowerExpression } from './lower/expressions.js';
import { assigned } from './lower/writes.js';
import { type PostgresColumn, type PostgresRelation, storeOf } from './schema.js';
import type { Tables } from './tables.js';
import { storageOf } from './types.js';

function columnOf(relation: PostgresRelation, name: string): PostgresColumn {
  const column = relation.columns.find((each) => each.name === name);
  if (column === undefined) throw new GenmaiError('NOT_FOUND', `table "${relation.name}" has no column "${name}"`);
  return column;
}

export async function alterTable(
  name: string,
  relation: PostgresRelation,
  action: TableAction,
  tables: Tables,
  definitions: PostgresDefinitions,
): Promise<void> {
  const { schema, target } = definitions;
  const run = (...alterations: Alteration[]): Promise<unknown> => target.run(tables.alter(relation, ...alterations));
  const attempt = (what: string, alteration: Alteration): Promise<unknown> =>
    target.tryRun(what, tables.alter(relation, alteration));
  switch (action.kind) {
    case 'ignored':
      return;
    case 'other':
      return target.leaveOut(`${excerpt(action.text)}, of ${name}`);
    case 'attach':
      return tables.attach(name, action.partition, action.bound);
    case 'addConstraint':
      return tables.addConstraint(name, relation, action.constraint);
    case 'dropConstraint':
      relation.checks = relation.checks.filter((check) => check.name !== action.name);
      // A dump made with --clean drops the constraints of a table just before the table.
      if (!(relation.existed && action.ifExists)) await attempt(`DROP CONSTRAINT ${action.name}, of ${name}`, action);
      return;
    case 'default': {
      const column = columnOf(relation, action.column);
      const isShared = relation.partition && columnOf(storeOf(relation), column.name).default === action.value;
      if (isShared) return;
      column.default = action.value;
      const change = { default: lowerDefault(column, relation.name, definitions) ?? null };
      await attempt(`the DEFAULT of ${name}.${column.name}`, { kind: 'changeField', path: [column.name], change });
      return;
    }
    case 'notNull':
      await attempt(`NOT NULL, of ${name}.${action.column}`, {
        kind: 'changeField',
        path: [action.column],
        change: { notNull: action.notNull },
      });
      return;
    case 'identity': {
      const drawn = await tables.createSequence({ sequence: `${name}_${action.column}_seq`, ...action.identity });
      await attempt(`the identity of ${name}.${action.column}`, {
        kind: 'changeField',
        path: [action.column],
        change: { default: drawn },
      });
      return;
    }
    case 'addColumn': {
      if (action.ifNotExists && relation.columns.some((each) => each.name === action.column.name)) return;
      const column = declareColumn(action.column, relation.name, definitions);
      relation.columns.push(column);
      const field = {
        ...lowerField(column, relation, definitions),
        ...(await tables.numbering(name, relation, action.column, true)),
      };
      const constraints = typeChecks(column, action.column.type, relation.name, definitions);
      await run({ kind: 'addField', parent: [], field: target.loosen(relation.name, field), constraints });
      for (const constraint of action.constraints) await tables.addConstraint(name, relation, constraint);
      return;
    }
    case 'dropColumn': {
      if (action.ifExists && relation.columns.every((each) => each.name !== action.column)) return;
      relation.columns.splice(relation.columns.indexOf(columnOf(relation, action.column)), 1);
      await run(withoutLimit(relation, action.column), { kind: 'dropField', path: [action.column] });
      return;
    }
    case 'renameColumn': {
      const column = Object.assign(columnOf(relation, action.column), { name: action.to });
      await run(withoutLimit(relation, action.column), { kind: 'renameField', path: [action.column], to: action.to });
      return addLimit(column, relation, tables, definitions);
    }
    case 'renameTable':
      await run({ kind: 'renameTable', to: schema.nameFor(action.to) });
      schema.relations.delete(name);
      schema.relations.set(action.to, Object.assign(relation, { name: schema.nameFor(action.to) }));
      return target.adopt(relation.name);
    case 'type': {
      const column = columnOf(relation, action.column);
      const changed = declareColumn({ name: column.name, type: action.type }, relation.name, definitions);
      const scope = ruleScope(relation, definitions);
      const old =
        action.using === undefined ? { kind: 'path' as const, path: [column.name] } : parseExpression(action.using);
      const using = assigned(lowerExpression(old, scope), changed, scope);
      await run(withoutLimit(relation, column.name), {
        kind: 'changeField',
        path: [column.name],
        change: { ...storageOf(changed.declared), using },
      });
      Object.assign(column, { declared: changed.declared, type: changed.type, isDecimal: changed.isDecimal });
      return addLimit(column, relation, tables, definitions);
    }
  }
}

export function withoutLimit(relation: PostgresRelation, column: string): Alteration {
  return { kind: 'dropConstraint', name: limitName(relation.name, column), ifExists: true };
}

export async function addLimit(
  column: PostgresColumn,
  relation: PostgresRelation,
  tables: Tables,
  definitions: PostgresDefinitions,
): Promise<void> {
  for (const constraint of typeChecks(column, undefined, relation.name, definitions))
    await definitions.target.run(tables.alter(relation, { kind: 'addConstraint', constraint }));
}
