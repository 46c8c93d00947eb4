/**
 * A projection names the fields that a query needs, so that the row reader can skip the others. For each shape, the
 * reader turns it into a list of steps: skip some values, read one, and so on.
 */

import type { Path } from '../document/path.js';
import type { Value } from '../document/value.js';
import { ObjectMaker } from './object-maker.js';
import type { RowLayout } from './row-layout.js';

export { ObjectMaker };

/**
 * The fields of a document that a query reads. Each maps to a nested projection, or to `undefined` for the whole value.
 */
export class Projection {
  readonly fields = new Map<string, Projection | undefined>();
  /** The steps that a `RowReader` has cached for each shape. They are valid only for `reader`. */
  steps: (FieldSteps | undefined)[] = [];
  reader: object | undefined = undefined;
  /** The cached steps for rows that were written before a change of the table's fields, by layout number. */
  olderSteps: (LayoutSteps | undefined)[] = [];

  /**
   * If set, each row is either complete, or has a `SOURCE` from which its other fields can be copied. See
   * `row-patch.ts`.
   */
  carriesRest = false;

  /** A projection for rows that will be written back. The top-level field of each path is read in full. */
  static carrying(paths: readonly Path[]): Projection | undefined {
    const projection = Projection.of(paths.map((path) => path.slice(0, 1)));
    if (projection !== undefined) projection.carriesRest = true;
    return projection;
  }

  /** Returns `undefined` if the paths need the whole document. */
  static of(paths: readonly Path[]): Projection | undefined {
    if (paths.some(([first]) => typeof first !== 'string')) return undefined;
    const projection = new Projection();
    const rests = new Map<string, Path[]>();
    for (const [first, ...rest] of paths) {
      const list = rests.get(first as string);
      if (list === undefined) rests.set(first as string, [rest]);
      else list.push(rest);
    }
    for (const [name, list] of rests) projection.fields.set(name, Projection.of(list));
    return projection;
  }
}

/** How to read a projection from the values of one shape. */
export interface FieldSteps {
  readonly wanted: readonly {
    /** The number of values to skip first. */
    readonly skip: number;

    readonly inner: Projection | undefined;
  }[];
  /** The number of values after the last that is wanted. */
  readonly rest: number;
  /** A reusable array for the wanted values, from which `maker` creates the object. */
  readonly values: Value[];
  readonly maker: ObjectMaker;
}

export function stepsFor({ fields }: Projection, shape: readonly string[]): FieldSteps {
  const wanted: FieldSteps['wanted'][number][] = [];
  const names = shape.filter((name) => fields.has(name));
  let skip = 0;
  for (const name of shape) {
    const isWanted = fields.has(name);
    if (isWanted) wanted.push({ skip, inner: fields.get(name) });
    skip = isWanted ? 0 : skip + 1;
  }
  return { wanted, rest: skip, values: names.map(() => null), maker: new ObjectMaker(names) };
}

/** How to read a projection, or a whole row, from the values of one layout. */
export interface LayoutSteps {
  /** `slot` is the field's place in `values`. */
  readonly wanted: readonly (FieldSteps['wanted'][number] & { readonly slot: number })[];
  /** The constants that are objects, of which each row gets a copy. The other constants are in `values` already. */
  readonly copied: readonly { readonly slot: number; readonly value: Value }[];
  readonly values: Value[];
  readonly maker: ObjectMaker;
}

export function stepsForLayout(projection: Projection | undefined, layout: RowLayout): LayoutSteps {
  const isRead = (name: string): boolean => projection === undefined || projection.fields.has(name);
  const fields = layout.fields.filter(({ name }) => isRead(name));
  const wanted: LayoutSteps['wanted'][number][] = [];
  const copied: LayoutSteps['copied'][number][] = [];
  const values: Value[] = fields.map(() => null);
  let next = 0;
  for (const [slot, field] of fields.entries()) {
    if (field.kind === 'stored') {
      const { name, position } = field;
      wanted.push({ skip: position - next, inner: projection?.fields.get(name), slot });
      next = position + 1;
    } else if (typeof field.value === 'object' && field.value !== null) copied.push({ slot, value: field.value });
    else values[slot] = field.value;
  }
  return { wanted, copied, values, maker: new ObjectMaker(fields.map(({ name }) => name)) };
}
