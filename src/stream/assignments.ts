import { type Path, withoutPath, withPath } from '../document/path.js';
import type { Document, Value } from '../document/value.js';
import { compile } from '../expression/compile.js';
import type { Context } from '../expression/context.js';
import type { Row, Term } from '../expression/term.js';
import { printPath } from '../parser/print-literal.js';
import { describeTerms } from './operator.js';

/** Without a value the field is removed, which leaves it to its DEFAULT. */
export interface BoundAssignment {
  readonly path: Path;
  readonly value: Term | undefined;
}

/** Gives the document in the first slot with the assignments made. Every value sees the row as it was. */
export function compileAssignments(assignments: readonly BoundAssignment[]): (row: Row, context: Context) => Document {
  const inputs = assignments.map(({ value }) => value && compile(value));
  return (row, context) => {
    let document: Value = row[0];
    for (let i = 0; i < inputs.length; i++) {
      const input = inputs[i];
      document = input
        ? withPath(document, assignments[i].path, input(row, context))
        : withoutPath(document, assignments[i].path);
    }
    return document as Document;
  };
}

export function describeAssignments(assignments: readonly BoundAssignment[]): string {
  return assignments
    .map(({ path, value }) => (value ? `${printPath(path)} = ${describeTerms([value])}` : `UNSET ${printPath(path)}`))
    .join(', ');
}
