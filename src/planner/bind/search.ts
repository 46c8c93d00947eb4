/** Binds MATCH … AGAINST to a full-text index, and binds the functions that highlight matches. */

import type { Catalog } from '../../catalog/catalog.js';
import type { Table } from '../../catalog/table.js';
import { type FunctionDefinition, operationOf } from '../../expression/functions/definition.js';
import { checkArity } from '../../expression/functions/functions.js';
import { application, readsAny, type Term } from '../../expression/term.js';
import { FulltextIndex } from '../../fulltext/fulltext-index.js';
import { MARK_FUNCTIONS, STEMMING_MARK_FUNCTIONS } from '../../fulltext/marks.js';
import { Match } from '../../fulltext/match.js';
import { type Call, type Expression, expressionOf, isOperation } from '../../parser/ast.js';
import { printName } from '../../parser/print/print-literal.js';
import { printExpression } from '../../parser/print/print-query.js';
import { declaredPath } from '../../parser/schema-ast.js';
import { GenmaiError } from '../../runtime/errors.js';
import { type Awaitable, andThen } from '../../runtime/task.js';
import { mapPaths } from '../../schema/stored-rule.js';
import type { Reader } from '../../storage/reader.js';
import { readCounters } from '../../table/counters.js';
import { type FromItem, fieldTerm, type Scope } from './scope.js';

type MatchNode = Extract<Expression, { kind: 'match' }>;

function fulltextIndexes(table: Table | undefined): FulltextIndex[] {
  return table?.indexes.filter((index) => index instanceof FulltextIndex) ?? [];
}

/** An array is searched whole, so `tags` and `tags[*]` are the same. */
function labelOf(expression: Expression): string {
  return printExpression(
    isOperation(expression, 'EACH') && expression.operands.length === 1 ? expression.operands[0] : expression,
  );
}

/** Returns the fields as an index on this table would store them, or `undefined` if they belong to another table. */
function ownFields(
  fields: readonly Expression[],
  scope: Scope,
  source: FromItem,
  table: Table,
): Expression[] | undefined {
  let isOwn = true;
  const own = mapPaths(fields, (path) => {
    const qualified = scope.qualifier(path);
    isOwn &&= qualified === undefined || qualified.source === source;
    return declaredPath(table.definition, qualified ? path.slice(1) : path);
  });
  return isOwn ? [...own] : undefined;
}

export function bindMatch(node: MatchNode, scope: Scope, query: Term): Term {
  const written = node.fields.map(
    (field): Expression =>
      field.kind === 'literal' && typeof field.value === 'string' ? { kind: 'path', path: [field.value] } : field,
  );
  const [first] = written;
  const alias =
    written.length === 1 && first.kind === 'path' && first.path.length === 1 ? String(first.path[0]) : undefined;
  let advice: string | undefined;
  for (const owner of scope.chain()) {
    const found = owner.sources.flatMap((source) => {
      // A scope without outputs holds a trigger's `new` and `old`, and those rows may not be in the index.
      if (source.stored === undefined || owner.outputs.length === 0) return [];
      const { table, document } = source.stored;
      const indexes = fulltextIndexes(table).map((index) => ({
        index,
        labels: index.parts.map((part) => labelOf(expressionOf(part))),
      }));
      const namesTable =
        alias !== undefined &&
        owner.sourceNamed(alias) === source &&
        !indexes.some(({ labels }) => labels.includes(labelOf(first)));
      const fields = namesTable ? [] : ownFields(written, scope, source, table);
      if (fields === undefined) return [];
      advice ??= `CREATE FULLTEXT INDEX ON ${printName(table.name)} (${fields.map(printExpression).join(', ') || 'path, …'})`;
      const wanted = fields.map(labelOf);
      const fitting = indexes.filter(({ labels }) => wanted.every((label) => labels.includes(label)));
      // Among the indexes that cover the paths, choose the one with the fewest paths. The newest wins a tie.
      const chosen =
        wanted.length === 0 ? fitting : fitting.toSorted((a, b) => b.labels.length - a.labels.length).slice(-1);
      return chosen.map(({ index, labels }) => {
        const weights = index.parts.map(({ weight = 1 }, i) =>
          wanted.length === 0 || wanted.includes(labels[i]) ? weight : 0,
        );
        const totals = (reader: Reader): Awaitable<{ rows: number; words: number }> =>
          andThen(readCounters(reader, table), ({ rows, tallies }) => ({ rows, words: tallies?.[index.space] ?? 0 }));
        return {
          index,
          match: new Match(index, weights, totals),
          key: fieldTerm(document.slot + 1, [], 'text', [source.alias ?? table.name]),
        };
      });
    });
    if (found.length > 1)
      throw new GenmaiError(
        'MISUSE',
        `MATCH could mean the index "${found[0].index.name}" or "${found[1].index.name}"; name the paths after their table, as in MATCH (t.title)`,
      );
    if (found.length === 1)
      return application(found[0].match.name, found[0].match, [scope.seenFrom(owner, found[0].key), query], node);
  }
  throw advice === undefined
    ? new GenmaiError(
        'MISUSE',
        'MATCH needs the paths of one table in FROM; to search a view or a subquery, put the MATCH inside that query',
      )
    : new GenmaiError('NOT_FOUND', `MATCH needs a full-text index; create one with: ${advice}`);
}

/**
 * Binds `highlight` or `snippet`, and returns `undefined` for any other call. The function matches word stems if an
 * index on the table that its text comes from does.
 */
export function bindMarks(
  call: Call,
  scope: Scope,
  catalog: Catalog,
  bind: (expression: Expression) => Term,
): Term | undefined {
  if (!MARK_FUNCTIONS.has(call.name)) return undefined;
  const operands = call.operands.map(bind);
  const source = scope.sources.find(
    ({ stored }) => stored && operands.length > 0 && readsAny(operands[0], [stored.document.slot]),
  );
  // If the text comes through a view or subquery, its table is unknown, so consider every table.
  const stems = (source ? [source.stored?.table] : catalog.tables).some((table) =>
    fulltextIndexes(table).some((index) => index.stems),
  );
  const definition = (stems ? STEMMING_MARK_FUNCTIONS : MARK_FUNCTIONS).get(call.name) as FunctionDefinition;
  checkArity(definition, operands.length);
  return application(call.name, operationOf(definition), operands, call);
}
