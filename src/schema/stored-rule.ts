/**
 * Normalises a new CHECK, index expression or generated field for storage. The stored form must mean the same whenever
 * it is loaded, whatever the database's options and the table's name are by then.
 */

import type { Path } from '../document/path.js';
import { bindRule, type RuleKind } from '../expression/bind-rule.js';
import { collationNamed } from '../expression/collation.js';
import { EDITION_1, EDITION_2 } from '../expression/edition.js';
import { type Knowledge, QuoteResolver } from '../expression/quotes.js';
import { sameTerm, type Term } from '../expression/term.js';
import { type Expression, type KeyPart, mapNodes } from '../parser/ast.js';
import { foldName } from '../parser/keywords.js';
import { withoutMarkers } from '../parser/marker.js';
import { type Constraint, declaredPath, type Field, findField, type Shape } from '../parser/schema-ast.js';

/** Whether a path starts with the table's own name. A declared field of that name takes precedence. */
export function startsWithTable([first, second]: Path, table: string, shape: Shape): boolean {
  return (
    typeof second === 'string' &&
    foldName(String(first)) === foldName(table) &&
    shape.fields.every(({ name }) => name !== first)
  );
}

/** Removes a leading `t.` or `main.t.`. On an open table, `main` is kept, because it may be a field. */
function withoutQualifiers(path: Path, table: string, shape: Shape): Path {
  if (startsWithTable(path, table, shape)) return path.slice(1);
  const hasSchema =
    !shape.open && findField(shape, path[0]) === undefined && ['main', 'temp'].includes(foldName(String(path[0])));
  return hasSchema && startsWithTable(path.slice(1), table, shape) ? path.slice(2) : path;
}

/**
 * Returns the expression as it is stored: double quotes are resolved to names or strings, table qualifiers are removed,
 * and fields are spelled as declared. If its meaning depends on the edition, it is wrapped in a call that names the
 * edition.
 */
export function toStoredRule(kind: RuleKind, table: string, shape: Shape, given: Expression): Expression {
  const isInEdition1 = given.kind === 'call' && given.name === EDITION_1 && given.operands.length === 1;
  const written = isInEdition1 ? given.operands[0] : given;
  const knowledgeOf = (name: string, anyCase: boolean): Knowledge => {
    const field = findField(shape, name);
    if (field !== undefined && (anyCase || field.name === name)) return 'declared';
    return shape.open ? 'possible' : 'impossible';
  };
  const condition = mapNodes(written, (node) =>
    node.kind === 'path' ? { ...node, path: withoutQualifiers(node.path, table, shape) } : undefined,
  );
  const quotes = QuoteResolver.run({ condition }, (resolver) => {
    bindRule(kind, condition, shape, {
      isNew: true,
      edition: isInEdition1 ? 1 : 2,
      unquote: (each) => resolver.resolve(each, knowledgeOf),
    });
    return resolver;
  });
  quotes.warn();
  const marked = mapPaths(quotes.applyDecisions(condition), (path) => declaredPath(shape, path));
  if (isInEdition1) return marked;
  const plain = withoutMarkers(marked);
  const bindPlain = (each: Expression): Term => bindRule(kind, each, shape, { edition: 2 });
  const rule = plain !== marked && sameTerm(bindPlain(plain), bindPlain(marked)) ? plain : marked;
  const meansTheSame = sameTerm(bindRule(kind, rule, shape), bindRule(kind, rule, shape, { edition: 2 }));
  return meansTheSame ? rule : { kind: 'call', name: EDITION_2, operands: [rule] };
}

export function mapPaths<Tree>(tree: Tree, change: (path: Path) => Path): Tree {
  return mapNodes(tree, (node) => (node.kind === 'path' ? { kind: 'path', path: change(node.path) } : undefined));
}

export function toStoredParts(table: string, shape: Shape, parts: readonly KeyPart[]): KeyPart[] {
  return parts.map((part) => {
    if (part.expression === undefined) return { ...part, path: declaredPath(shape, part.path) };
    const expression = toStoredRule('an index', table, shape, part.expression);
    return expression.kind === 'path'
      ? { ...part, path: expression.path, expression: undefined }
      : { ...part, expression };
  });
}

export function toStoredConstraint(table: string, shape: Shape, constraint: Constraint): Constraint {
  if (constraint.kind === 'foreignKey')
    return { ...constraint, paths: constraint.paths.map((path) => declaredPath(shape, path)) };
  if (constraint.kind === 'check')
    return { ...constraint, condition: toStoredRule('a CHECK', table, shape, constraint.condition) };
  return { ...constraint, parts: toStoredParts(table, shape, constraint.parts) };
}

/** Checks the DEFAULT and the collation of a new field of `shape`, and normalises its generating expression. */
export function toStoredField(table: string, shape: Shape, field: Field): Field {
  checkNewDefault(field.default);
  collationNamed(field.collation);
  return {
    ...field,
    generated: field.generated && toStoredRule('a generated field', table, shape, field.generated),
    shape: field.shape && {
      ...field.shape,
      fields: field.shape.fields.map((inner) => toStoredField(table, shape, inner)),
    },
  };
}

/** Rejects a new DEFAULT that could only be NULL. */
export function checkNewDefault(expression: Expression | null | undefined): void {
  if (expression) bindRule('a DEFAULT', expression, undefined, { isNew: true });
}

/** Returns a copy of a shape with `change` applied to the expression of each generated field. */
export function mapGenerated<Holder extends Shape>(
  shape: Holder,
  change: (expression: Expression) => Expression,
): Holder {
  return {
    ...shape,
    fields: shape.fields.map((field) => ({
      ...field,
      generated: field.generated && change(field.generated),
      shape: field.shape && mapGenerated(field.shape, change),
    })),
  };
}
