/**
 * Compiles the inner loop of a scan to JavaScript. The interpreter decodes each row into an object and walks closures over
 * it. This loop reads the wanted fields where they lie, and takes a row through all of its pipeline before the next:
 *
 *     block's bytes -> conditions -> keys that a join or a top-N still wants -> fold into a group, or make a working row
 *
 * It takes one run of a block's entries, and never waits. So pacing, signals and spilling stay with the operators. A row
 * that it is not specialised for, such as one with a text where the others have numbers, goes to the interpreter in its turn.
 * docs/compilation.md shows the code for one query.
 */

import { isPlainName, type Path } from '../document/path.js';
import type { Value } from '../document/value.js';
import type { Projection } from '../encoding/projection.js';
import type { Context, Row } from '../expression/context.js';
import type { Fold } from '../expression/functions/aggregates.js';
import type { SortKey, Term } from '../expression/term.js';
import type { Batch } from '../storage/blocks/cursor.js';
import type { Observed } from './expressions.js';
import { RowLoop } from './row-loop.js';

/** A test that an operator above the scan sets up while the statement runs. It only drops rows that the operator would. */
export interface RuntimeFilter {
  readonly term: Term;
  /** For a top-N: its first sort key, so that a number or a time can be compared with `current.limit` in place. */
  readonly key?: SortKey;
  /** It sees rows that a later filter or join may drop, so a row on which `term` fails is admitted, and raises no error here. */
  readonly isEarly?: boolean;
  /** It is `undefined` until there is something to test. */
  current(context: Context): { admits(value: Value): boolean; readonly limit?: Value } | undefined;
}

/** An aggregate whose calls each fold one value into a slot of a group's row, skipping NULLs. */
export interface Folding {
  readonly keys: readonly Term[];
  readonly calls: readonly { readonly operand: Term; readonly fold: Fold; readonly slot: number }[];
}

/** Where the rows of a batch go. */
export interface Sink {
  /** Takes a working row that has passed the filters. */
  add(row: Row): void;
  /** For a `Folding`: the row of the group with these keys, or `undefined` if there is none yet. */
  groupOf?(keys: readonly Value[]): Row | undefined;
}

export interface ScanDescription {
  /** Where the document goes in the working row. Its key goes in the next slot. */
  readonly slot: number;
  readonly conditions: readonly Term[];
  readonly filters: readonly RuntimeFilter[];
  /** What is read of a document, if not all. */
  readonly fields: Projection | undefined;
  /** The part of that which is still needed once a row has passed. */
  readonly fieldsAbove: Projection | undefined;
  readonly readsKey: boolean;
}

/**
 * Handles the entries [from, to) of a batch, calling `interpret` for those that it cannot. It returns the number of rows
 * that it has folded by itself, or -1 if it has done nothing because the parameters are of other kinds this time.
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

/** The paths that a projection reads whole, or `undefined` if its documents are better left to the codec. */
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

/** All the values are computed before any is folded, since the row may still turn out to need the interpreter. */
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

/** Returns an expression for a document with the projection's fields. A constructor gives all such documents one shape. */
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
