/**
 * Compiles the inner loop of a scan to JavaScript. Start here to learn how this folder works.
 *
 * The interpreter decodes each row into an object, and then calls a tree of closures on it. The generated loop reads
 * only the wanted fields, directly from the block's bytes, and takes each row through every step before it starts the
 * next:
 *
 *     bytes --> conditions --> runtime filters --> fold into a group, or create a working row
 *       |           |          (join, top-N)                 |
 *       +-----------+-------------- break inline ------------+--> interpret(i)
 *
 * The code is specialised for the kinds of value that were seen when it was generated. In outline,
 * `SELECT sum(age) FROM user WHERE age > ?` becomes:
 *
 *     for (let i = from; i < to; i++) {
 *       inline: {
 *         if (age is not a number or NULL) break inline;
 *         if (!(age > given)) continue;
 *         group[2] = step(group[2], age);
 *         continue;
 *       }
 *       interpret(i);
 *     }
 *
 * A row that does not fit, such as a row with a string for `age`, breaks out of `inline` and is interpreted at once, so
 * rows stay in order. For this to be safe, the code must have no side effects before its last `break inline`.
 *
 * One call handles a run of entries from one block, and never waits. Pacing, abort signals and spilling remain the job
 * of the operators around it.
 *
 * The other files:
 *
 *     tier.ts          decides when work is worth compiling
 *     source.ts        collects the source text, and keeps user input out of it
 *     row-loop.ts      the part of the loop that scans and UPDATEs share
 *     expressions.ts   generates code for terms, with truth.ts for three-valued logic
 *     invariants.ts    generates code for terms that are the same for a whole batch
 *     fields.ts        generates code that reads a field
 *     update-loop.ts   the loop of an UPDATE
 *     insert-row.ts    the function that checks and packs a new row
 *
 * At run time the generated code calls locator.ts to find fields, and packed-values.ts, packed-vectors.ts and
 * ascii-like.ts to read and compare them. docs/compilation.md shows the full code for one query.
 */

import { isPlainName, type Path } from '../document/path.js';
import type { Value } from '../document/value.js';
import type { Projection } from '../encoding/projection.js';
import type { Context, Row } from '../expression/context.js';
import type { Fold } from '../expression/functions/aggregates.js';
import type { SortKey, Term } from '../expression/term.js';
import type { Batch } from '../storage/blocks/cursor.js';
import type { Observed } from './invariants.js';
import { RowLoop } from './row-loop.js';

/**
 * A test that an operator above the scan supplies while the statement runs. It drops only rows that the operator would
 * drop anyway.
 */
export interface RuntimeFilter {
  readonly term: Term;
  /** For a top-N: the first sort key, so that inline code can compare a number or a time with `current.limit`. */
  readonly key?: SortKey;
  /**
   * The test sees rows that a later filter or join may drop. So if `term` throws for a row, the row is admitted without
   * an error.
   */
  readonly isEarly?: boolean;
  /** Returns `undefined` until the operator has something to test. */
  current(context: Context): { admits(value: Value): boolean; readonly limit?: Value } | undefined;
}

/**
 * An aggregation that the loop can compute itself. Each call folds one value into a slot of the group's row, and skips
 * NULLs.
 */
export interface Folding {
  readonly keys: readonly Term[];
  readonly calls: readonly { readonly operand: Term; readonly fold: Fold; readonly slot: number }[];
}

/** Where the rows of a batch go. */
export interface Sink {
  /** Receives a working row that has passed the filters. */
  add(row: Row): void;
  /** For a `Folding`: the row of the group with these keys, or `undefined` if there is none yet. */
  groupOf?(keys: readonly Value[]): Row | undefined;
}

export interface ScanDescription {
  /** The slot of the working row that receives the document. The next slot receives its key. */
  readonly slot: number;
  readonly conditions: readonly Term[];
  readonly filters: readonly RuntimeFilter[];
  /** The fields that the query reads, or `undefined` for the whole document. */
  readonly fields: Projection | undefined;
  /** The subset of `fields` that is still needed after a row has passed the conditions. */
  readonly fieldsAbove: Projection | undefined;
  readonly readsKey: boolean;
}

/**
 * Processes the entries [from, to) of a batch, and calls `interpret` for each row that it cannot handle. Returns the
 * number of rows that it folded itself. Returns -1, having done nothing, if the parameters are not of the kinds it was
 * generated for.
 */
export type ScanLoop = (
  batch: Batch,
  from: number,
  to: number,
  seed: Row,
  context: Context,
  sink: Sink,
  interpret: (i: number) => void,
) => number;

export function compileScanLoop(
  scan: ScanDescription,
  folding: Folding | undefined,
  observed: Observed,
): ScanLoop | undefined {
  const { slot, conditions, filters } = scan;
  const folded = folding ? [...folding.keys, ...folding.calls.map((call) => call.operand)] : [];
  const terms = [...conditions, ...filters.map((filter) => filter.term), ...folded];
  const leaves = folding ? [] : leavesOf(scan.fieldsAbove, observed.documents);
  const loop = RowLoop.of(slot, terms, leaves ?? [], observed);
  if (loop === undefined || (terms.length === 0 && !leaves?.length)) return undefined;

  const declarations: string[] = [];
  loop.require(conditions);
  for (const filter of filters) writeFilter(loop, filter);
  if (folding) writeFolding(loop, folding);
  else writeRow(loop, scan, leaves && writeDocument(loop, scan.fieldsAbove as Projection, [], declarations), observed);

  const code = `function scanLoop(batch, from, to, seed, context, sink, interpret) {
  ${loop.beforeRows()}
  const step = batch.cursor.reverse ? -1 : 1, first = step < 0 ? batch.to - 1 : batch.from;
  let folded = 0;
  for (let i = from; i < to; i++) {
    inline: {
      const entry = offsets[first + step * i];
      ${loop.eachRow()}
      continue;
    }
    interpret(i);
  }
  return folded;
}`;
  return loop.source.compile(declarations, code);
}

/** The paths of a projection's leaves, or `undefined` if the codec is better suited to decode these documents. */
function leavesOf(projection: Projection | undefined, documents: readonly Value[]): Path[] | undefined {
  if (projection === undefined || projection.carriesRest) return undefined;
  const leaves: Path[] = [];
  for (const [name, inner] of projection.fields) {
    const values = documents.map((document) => (document as Record<string, Value> | null)?.[name] ?? null);
    const isScalar = values.every((value) => typeof value !== 'object' || value === null || value instanceof Date);
    const below = inner ? leavesOf(inner, values) : isScalar && [[]];
    if (!below || !isPlainName(name)) return undefined;
    leaves.push(...below.map((path) => [name, ...path]));
  }
  return leaves;
}

function writeFilter({ source, setup, lines, expressions }: RowLoop, filter: RuntimeFilter): void {
  const [test, kind] = [source.local('test'), expressions.kindOf(filter.term)];
  setup.push(`const ${test} = ${source.constant('filter', filter)}.current(context);`);
  if (filter.key === undefined || (kind !== 'number' && kind !== 'time')) {
    if (filter.isEarly) return;
    const value = expressions.value(filter.term);
    lines.push(`if (${test} !== undefined && !${test}.admits(${value})) continue;`);
    return;
  }
  const [limit, number] = [source.local('limit'), expressions.unboxed(filter.term, kind)];
  const isOfKind = kind === 'number' ? `typeof ${test}?.limit === 'number'` : `${test}?.limit instanceof Date`;
  setup.push(`const ${limit} = ${isOfKind} ? +${test}.limit : NaN;`);
  lines.push(`if (${number} ${filter.key.descending ? '<' : '>'} ${limit}) continue;`);
}

/**
 * Every value is computed before any is folded, because computing a value may still send the row to the interpreter.
 */
function writeFolding({ source, setup, lines, expressions }: RowLoop, { keys, calls }: Folding): void {
  const variableFor = (term: Term): string => {
    const [code, variable] = [expressions.value(term), source.local('input')];
    lines.push(`const ${variable} = ${code};`);
    return variable;
  };
  setup.push(`const keys = [${keys.map(() => 'null').join(', ')}];`);
  if (keys.length === 0) setup.push('const group = sink.groupOf(keys);');
  else {
    const assignments = keys.map((key, i) => `keys[${i}] = ${variableFor(key)};`);
    lines.push(...assignments, 'const group = sink.groupOf(keys);', 'if (group === undefined) break inline;');
  }
  const inputs = calls.map((call) => variableFor(call.operand));
  for (const [i, { fold, slot }] of calls.entries()) {
    lines.push(
      `if (${inputs[i]} !== null) group[${slot}] = ${source.constant('step', fold.step)}(group[${slot}], ${inputs[i]}, null);`,
    );
  }
  lines.push('folded++;');
}

/**
 * Returns an expression that builds a document with the projection's fields. It uses a constructor, so that V8 gives
 * all these documents the same hidden class.
 */
function writeDocument(loop: RowLoop, projection: Projection, path: Path, declarations: string[]): string {
  const { source, lines, fields } = loop;
  const values = [...projection.fields].map(([name, inner]) => {
    if (inner !== undefined) return writeDocument(loop, inner, [...path, name], declarations);
    const [code, variable] = [fields.scalar([...path, name]), source.local('field')];
    lines.push(`const ${variable} = ${code};`, `if (${variable} === undefined) break inline;`);
    return variable;
  });
  const [make, parameters] = [source.local('Document'), values.map((_, i) => `value${i}`)];
  const stores = [...projection.fields.keys()].map(
    (name, i) => `this[${source.constant('name', name)}] = ${parameters[i]};`,
  );
  declarations.push(
    `function ${make}(${parameters.join(', ')}) { ${stores.join(' ')} }`,
    `${make}.prototype = Object.prototype;`,
  );
  return `new ${make}(${values.join(', ')})`;
}

function writeRow(
  { source, lines }: RowLoop,
  { slot, fieldsAbove, readsKey }: ScanDescription,
  document: string | undefined,
  { seed }: Observed,
): void {
  const cells = Array.from({ length: Math.max(seed.length, slot + 2) }, (_, i) => `seed[${i}]`);
  cells[slot] = document ?? `batch.valueAt(i, ${source.constant('projection', fieldsAbove)})`;
  if (readsKey) cells[slot + 1] = 'batch.keyAt(i)';
  lines.push(`sink.add([${cells.join(', ')}]);`);
}
