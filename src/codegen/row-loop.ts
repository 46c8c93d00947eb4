/**
 * The code that the compiled loops of a scan and of an UPDATE share: locating each row's fields, and testing its
 * conditions.
 */

import { isPlainName, type Path } from '../document/path.js';
import type { Value } from '../document/value.js';
import { valueStart } from '../encoding/block.js';
import { isKnown, pathsRead, type Term } from '../expression/term.js';
import { metricOf } from '../expression/vector-terms.js';
import { canGenerate, ExpressionWriter } from './expressions.js';
import { FieldReader } from './fields.js';
import type { Observed } from './invariants.js';
import { GeneratedSource } from './source.js';

/** With more terms and fields than this, the function would be too large for V8 to optimise. */
const MOST_TERMS = 250;

export class RowLoop {
  readonly source = new GeneratedSource();
  /** Statements that run once for a batch. */
  readonly setup: string[] = [];
  /** Statements that run for each row. */
  readonly lines: string[] = [];
  readonly fields: FieldReader;
  readonly expressions: ExpressionWriter;

  /**
   * `terms` and `paths` must cover everything that the loop reads. Returns `undefined` if the work is better left to
   * the interpreter.
   */
  static of(slot: number, terms: readonly Term[], paths: readonly Path[], observed: Observed): RowLoop | undefined {
    if (!terms.every(canGenerate) || sizeOf(terms) + paths.length > MOST_TERMS) return undefined;
    return new RowLoop(slot, inStoredOrder(pathsRead(terms, slot, [...paths]), observed.documents), observed);
  }

  private constructor(slot: number, names: readonly string[], observed: Observed) {
    this.fields = new FieldReader(this.source, this.lines, names);
    this.expressions = new ExpressionWriter(this.source, this.setup, this.lines, this.fields, slot, observed);
  }

  /** Adds code that skips the row unless all the conditions are true. */
  require(conditions: readonly Term[]): void {
    for (const condition of conditions) {
      const { isTrue } = this.expressions.truth(condition);
      this.lines.push(`if (!${isTrue}) continue;`);
    }
  }

  /** The code before the loop. */
  beforeRows(): string {
    return `${this.setup.join('\n  ')}
  const locator = ${this.source.constant('locator', this.fields.locator)};
  const { bytes, offsets } = batch.block;
  let head = -1, skips, left, length, value;
  locator.use(batch.codec);`;
  }

  /** The code for the row whose entry starts at `entry`. It goes inside a block labelled `inline`. */
  eachRow(): string {
    return `let at = ${this.source.constant('valueStart', valueStart)}(bytes, entry);
      if (head !== (head = bytes[at] << 8 | bytes[at + 1])) skips = locator.skipsFor(head);
      locator.startRow();
      if (skips === undefined && !locator.locate(bytes, at)) break inline;
      at += 2;
      ${this.lines.join('\n      ')}`;
  }
}

function sizeOf(terms: readonly Term[]): number {
  return terms.reduce((size, term) => size + 1 + sizeOf(writtenOperands(term)), 0);
}

/** A query vector is computed outside the loop, so the many numbers of an array literal add no code. */
function writtenOperands(term: Term): readonly Term[] {
  if (term.kind !== 'application') return [];
  return metricOf(term) ? term.operands.filter((operand) => !isKnown(operand)) : term.operands;
}

/** The first names of the paths, in the order in which the observed documents have those fields. */
function inStoredOrder(paths: readonly Path[], documents: readonly Value[]): string[] {
  const order = [...new Set(documents.flatMap((document) => Object.keys(document ?? {})))];
  const names = new Set(paths.flatMap(([first]) => (isPlainName(first) ? first : [])));
  return [...names].sort((a, b) => order.indexOf(a) - order.indexOf(b));
}
