/**
 * The last step of a restore. Drops the views and triggers that do not work, and reports the definitions that read a
 * changed column.
 */

import type { CatalogEntry } from '../../catalog/catalog.js';
import { type DataStatement, type Expression, literal, mapNodes, type QueryNode } from '../../parser/ast.js';
import { foldName } from '../../parser/keywords.js';
import type { CreateTrigger } from '../../parser/schema-ast.js';
import { statementsOf } from '../../planner/bind/write/trigger-scope.js';
import type { GenmaiError } from '../../runtime/errors.js';
import { ColumnUses, type DefiningStatement } from './column-uses.js';
import type { RestoreDestination } from './destination.js';

/**
 * Drops the views and triggers that cannot be planned. Dropping one may break another, so it repeats until all of them
 * work.
 */
export async function dropBroken(target: RestoreDestination): Promise<void> {
  for (;;) {
    const { entries } = await target.catalog();
    // Check triggers first. Dropping a view also drops its triggers, which would then be missing from the notes.
    const checked = ['trigger', 'view'].flatMap((type) => entries.filter((entry) => entry.type === type));
    if (!(await dropBrokenAmong(target, checked))) return;
  }
}

/** Drops a table's broken INSERT triggers, which would block its rows. Returns whether any were dropped. */
export async function dropBrokenTriggers(target: RestoreDestination, table: string): Promise<boolean> {
  const { entries } = await target.catalog();
  const isOnTable = (entry: CatalogEntry): boolean =>
    entry.type === 'trigger' && entry.trigger.event === 'INSERT' && foldName(entry.trigger.table) === foldName(table);
  return dropBrokenAmong(target, entries.filter(isOnTable));
}

async function dropBrokenAmong(target: RestoreDestination, entries: readonly CatalogEntry[]): Promise<boolean> {
  let hasDropped = false;
  for (const entry of entries.filter(({ name, type }) => target.hasMade(name, type))) {
    const failure = await failureToPlan(target, entry);
    if (failure === undefined) continue;
    await target.run({ kind: 'drop', type: entry.type, name: entry.name, ifExists: true });
    target.leaveOut(`${entry.type} ${entry.name}`, failure);
    hasDropped = true;
  }
  return hasDropped;
}

async function failureToPlan(target: RestoreDestination, entry: CatalogEntry): Promise<GenmaiError | undefined> {
  const statements =
    entry.type === 'trigger'
      ? [selectFrom(entry.trigger.table), ...standalone(entry.trigger)]
      : [selectFrom(entry.name)];
  for (const statement of statements) {
    const failure = await target.failureOf({ kind: 'explain', analyze: false, tree: false, statement });
    if (failure !== undefined) return failure;
  }
  return undefined;
}

export function selectFrom(name: string, expression: Expression = { kind: 'star' }): QueryNode {
  return { kind: 'query', body: { kind: 'select', items: [{ expression, text: '*' }], from: { kind: 'table', name } } };
}

/**
 * Rewrites a trigger's statements so that they can be planned outside it: `new.a` becomes `(SELECT a FROM its_table)`.
 */
function standalone(trigger: CreateTrigger): readonly DataStatement[] {
  const rows = { INSERT: ['new'], UPDATE: ['new', 'old'], DELETE: ['old'] }[trigger.event];
  const outside = <Tree>(tree: Tree): Tree =>
    mapNodes(tree, (node) => {
      if (node.kind === 'raise') return outside(node.message) ?? literal(null);
      if (node.kind !== 'path' || node.path.length < 2 || !rows.includes(foldName(String(node.path[0]))))
        return undefined;
      const query = selectFrom(trigger.table, { kind: 'path', path: node.path.slice(1) });
      return { kind: 'subquery', mode: 'scalar', query };
    });
  return outside(statementsOf(trigger));
}

/** Adds a note for each changed column, listing the definitions that depend on it. */
export async function nameAffected(target: RestoreDestination): Promise<void> {
  if (target.changedColumns.length === 0) return;
  const uses = new ColumnUses((await target.catalog()).entries.flatMap(definitionsOf));
  for (const { table, column, change, affectsEveryUse } of target.changedColumns) {
    const affected = uses.dependents(table, column, { everyUse: affectsEveryUse });
    if (affected.length > 0)
      target.notes.add(`these may work differently, since ${table}.${column} ${change}: ${affected.join(', ')}`);
  }
}

function definitionsOf(entry: CatalogEntry): DefiningStatement[] {
  const { name } = entry;
  switch (entry.type) {
    case 'table':
      return [{ kind: 'createTable', name, definition: entry.table.definition }];
    case 'index': {
      const { unique, parts, condition } = entry.index;
      return [{ kind: 'createIndex', name, table: entry.table.name, unique, parts, condition }];
    }
    case 'view':
      return [{ ...entry.view, kind: 'createView' }];
    case 'trigger':
      return [entry.trigger];
    case 'sequence':
      return [];
  }
}
