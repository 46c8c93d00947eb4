import { compareValues } from '../document/compare.js';
import { type Path, withoutPath, withPath } from '../document/path.js';
import type { Document, Value } from '../document/value.js';
import { compile } from '../expression/compile.js';
import type { Context } from '../expression/context.js';
import { describeTerms } from '../expression/describe.js';
import type { Row, Term } from '../expression/term.js';
import { printPath } from '../parser/print-literal.js';

/** Without a value the field is removed, which leaves it to its DEFAULT. */
export interface BoundAssignment {
  readonly path: Path;
  readonly value: Term | undefined;
}

/** Gives the document in the first slot with the assignments made. Every value sees the row as it was. */
export function compileAssignments(assignments: readonly BoundAssignment[]): (row: Row, context: Context) => Document {
  const sets = assignments.flatMap(({ path, value }) => (value ? { path, input: compile(value) } : []));
  // Removing an element moves those after it, so the last goes first.
  const removals = assignments
    .flatMap(({ path, value }) => (value ? [] : [[...path]]))
    .sort((a, b) => compareValues(b, a));
  return (row, context) => {
    let document: Value = row[0];
    for (let i = 0; i < sets.length; i++) document = withPath(document, sets[i].path, sets[i].input(row, context));
    for (let i = 0; i < removals.length; i++) document = withoutPath(document, removals[i]);
    return document as Document;
  };
}

export function describeAssignments(assignments: readonly BoundAssignment[]): string {
  return assignments
    .map(({ path, value }) => (value ? `${printPath(path)} = ${describeTerms([value])}` : `UNSET ${printPath(path)}`))
    .join(', ');
}
