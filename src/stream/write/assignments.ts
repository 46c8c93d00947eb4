import { compareValues } from '../../document/compare.js';
import { type Path, withoutPath, withPath } from '../../document/path.js';
import { type Document, getField, type Value } from '../../document/value.js';
import { compile } from '../../expression/compile.js';
import type { Context, Evaluator } from '../../expression/context.js';
import { describeTerms } from '../../expression/describe.js';
import type { Row, Term } from '../../expression/term.js';
import { printPath } from '../../parser/print/print-literal.js';

/** One assignment of an UPDATE. Without a value, the field is removed, so that it gets its DEFAULT if it has one. */
export interface BoundAssignment {
  readonly path: Path;
  readonly value: Term | undefined;
}

export class Assignments {
  readonly paths: readonly Path[];
  /** The top-level fields that may change, in the order in which they are first set. */
  readonly fields: readonly string[];
  /** Every assignment sets a different top-level field. */
  private readonly isFlat: boolean;
  private readonly sets: readonly { readonly path: Path; readonly input: Evaluator }[];
  private readonly removals: readonly Path[];

  constructor(assignments: readonly BoundAssignment[]) {
    this.paths = assignments.map(({ path }) => path);
    this.sets = assignments.flatMap(({ path, value }) => (value ? { path, input: compile(value) } : []));
    // Removing an array element shifts the later ones, so remove from last to first.
    this.removals = assignments
      .flatMap(({ path, value }) => (value ? [] : [[...path]]))
      .sort((a, b) => compareValues(b, a));
    this.fields = [...new Set([...this.sets.map(({ path }) => path), ...this.removals].map(([name]) => String(name)))];
    this.isFlat =
      this.fields.length === assignments.length && assignments.every(({ path, value }) => value && path.length === 1);
  }

  /** Returns the document in slot 0 with the assignments applied. Every value is computed from the original row. */
  apply(row: Row, context: Context): Document {
    const { sets } = this;
    let document: Value = row[0];
    for (let i = 0; i < sets.length; i++) document = withPath(document, sets[i].path, sets[i].input(row, context));
    return this.remove(document);
  }

  /** Returns the new value of each of `fields`, or `undefined` for a field that is removed. */
  fieldValues(row: Row, context: Context): (Value | undefined)[] {
    const { sets, fields } = this;
    const changed = this.isFlat ? undefined : this.apply(row, context);
    const values: (Value | undefined)[] = new Array(fields.length);
    for (let i = 0; i < fields.length; i++)
      values[i] = changed === undefined ? sets[i].input(row, context) : getField(changed, fields[i]);
    return values;
  }

  /**
   * Evaluates the values immediately, and returns a function that assigns them to any later version of the document.
   */
  prepare(row: Row, context: Context): (document: Document) => Document {
    const values = this.sets.map(({ input }) => input(row, context));
    return (document) =>
      this.remove(this.sets.reduce<Value>((changed, { path }, i) => withPath(changed, path, values[i]), document));
  }

  private remove(from: Value): Document {
    let document = from;
    for (let i = 0; i < this.removals.length; i++) document = withoutPath(document, this.removals[i]);
    return document as Document;
  }
}

export function describeAssignments(assignments: readonly BoundAssignment[]): string {
  return assignments
    .map(({ path, value }) => (value ? `${printPath(path)} = ${describeTerms([value])}` : `UNSET ${printPath(path)}`))
    .join(', ');
}
