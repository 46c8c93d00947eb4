/**
 * Rejects renaming or dropping a nested field that is read through a JSON path, as in `doc->>'size'` or
 * `json_extract(doc, '$.size')`. A rename updates ordinary paths but not names inside strings, so such an expression
 * would silently read NULL afterwards.
 */

import type { Catalog } from '../catalog/catalog.js';
import { allFields, type Table } from '../catalog/table.js';
import { toText } from '../document/cast.js';
import { formatPath, type Path } from '../document/path.js';
import { type Expression, type From, someNode } from '../parser/ast.js';
import { foldName } from '../parser/keywords.js';
import { GenmaiError } from '../runtime/errors.js';

const READING_OPERATORS = new Set(['->', '->>', '#>', '#>>', '@>', '-', '||', '=', 'SUBSCRIPT', 'EACH']);

export function refuseIfReadAsJson(catalog: Catalog, table: Table, path: Path): void {
  if (path.length < 2) return;
  const reads = (tree: unknown): boolean => someNode(tree, (node) => namesField(node, path));
  const usesTable = (tree: unknown): boolean =>
    someNode(tree, (node) => {
      // This also visits a trigger's writes, which have their table's name in `table`.
      const name = node.kind === 'table' ? node.name : (node as { table?: unknown }).table;
      return (
        typeof name === 'string' && (foldName(name) === foldName(table.name) || catalog.find(name)?.type === 'view')
      );
    });
  const [reader] = [
    ...[...allFields(table.definition)].flatMap((each) =>
      reads(each.field.generated) ? `the generated field ${formatPath(each.path)}` : [],
    ),
    ...table.definition.constraints.flatMap((each) => (reads(each) ? `the constraint "${each.name}"` : [])),
    ...table.indexes.flatMap(({ name, parts, condition }) => (reads([parts, condition]) ? `the index "${name}"` : [])),
    ...catalog.tables.flatMap(({ triggers }) =>
      triggers.flatMap((each) => (usesTable(each) && reads(each) ? `the trigger "${each.name}"` : [])),
    ),
    ...catalog.entries.flatMap((each) =>
      each.type === 'view' && usesTable(each.view.query) && reads(each.view.query) ? `the view "${each.name}"` : [],
    ),
  ];
  if (reader !== undefined)
    throw new GenmaiError(
      'MISUSE',
      `${reader} uses ${formatPath(path)} of table "${table.name}" through a JSON path; drop it, and create it again afterwards`,
    );
}

/** Whether the operands of an operator or call include both an object that contains the field and the field's name. */
function namesField(node: Expression | From, path: Path): boolean {
  const mayRead =
    node.kind === 'operation' ? READING_OPERATORS.has(node.operator) : node.kind === 'call' || node.kind === 'function';
  if (!mayRead) return false;
  const name = String(path.at(-1));
  const holders = path.slice(0, -1).map((step) => foldName(String(step)));
  const isHolder = (part: Expression | From): boolean =>
    part.kind === 'path' && holders.includes(foldName(String(part.path.at(-1))));
  const hasName = (part: Expression | From): boolean => {
    if (part.kind === 'object') return part.names.includes(name);
    return part.kind === 'literal' && part.value !== null && hasWord(toText(part.value), name);
  };
  const { operands } = node as Extract<Expression, { kind: 'call' }>;
  // In a comparison, only an object literal can name fields. A string there is just data.
  if (node.kind === 'operation' && node.operator === '=')
    return operands.some(isHolder) && operands.some((each) => each.kind !== 'literal' && someNode(each, hasName));
  return someNode(operands, isHolder) && someNode(operands, hasName);
}

function hasWord(text: string, word: string): boolean {
  const pieces = text.split(word);
  return pieces.some((after, i) => i > 0 && !/\w$/.test(pieces[i - 1]) && !/^\w/.test(after));
}
