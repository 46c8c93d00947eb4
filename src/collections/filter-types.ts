/** The public types of a collection's filters. */
import type { Value } from '../document/value.js';
import type { ElementPaths, LeafValue, Paths, PathValue } from './path-types.js';

type Defined<V> = Exclude<V, undefined>;

/** The conditions that a {@link Filter} can put on one field. If there are several, all of them must hold. */
export interface Operators<V> {
  /** Equals this value. Use it to match a whole object, since a bare object would be read as operators. */
  readonly eq?: Defined<V> | null;
  /** Does not equal this value. Also matches documents that lack the field. */
  readonly ne?: Defined<V> | null;
  /** Greater than this value. */
  readonly gt?: NonNullable<V>;
  /** Greater than or equal to this value. */
  readonly gte?: NonNullable<V>;
  /** Less than this value. */
  readonly lt?: NonNullable<V>;
  /** Less than or equal to this value. */
  readonly lte?: NonNullable<V>;
  /** Equals one of these values. */
  readonly in?: readonly (Defined<V> | null)[];
  /** A string that starts with this prefix. */
  readonly prefix?: V extends string ? string : never;
  /** A string that matches this case-sensitive pattern, which may use `*`, `?` and `[a-z]`. */
  readonly glob?: V extends string ? string : never;
  /** A string that matches this regular expression. Matching uses RE2, and takes linear time. */
  readonly regex?: V extends string ? string | RegExp : never;
  /** An array that contains this element. */
  readonly contains?: V extends readonly (infer Element)[] ? Element : never;
  /** Whether the field must be present. A field that holds `null` counts as present. */
  readonly exists?: boolean;
  /** Matches exactly the documents that this condition does not match. */
  readonly not?: FieldCondition<V>;
}

type FieldCondition<V> =
  Extract<Defined<V>, LeafValue | readonly unknown[]> | null | Operators<V> | (V extends string ? RegExp : never);

interface Combinators<T> {
  /** All of these filters must match. */
  readonly and?: readonly Where<T>[];
  /** At least one of these filters must match. */
  readonly or?: readonly Where<T>[];
  /** This filter must not match. */
  readonly not?: Where<T>;
}

type Where<T> = string extends keyof T
  ? { readonly [path: string]: FieldCondition<Value> | Where<T> | readonly Where<T>[] }
  : { readonly [P in Paths<T>]?: FieldCondition<PathValue<T, P>> } & {
      readonly [P in ElementPaths<T>]?: LeafValue;
    } & Combinators<T>;

/**
 * Selects documents. A filter is either an object of conditions by path, all of which must hold, or a synchronous
 * function that is called with each document. `{}` matches every document. A function cannot use an index.
 *
 * @example
 * ```ts
 * await users.find({ 'address.city': 'Lyon', age: { gte: 18 } });
 * await users.find({ or: [{ name: { prefix: 'A' } }, { tags: { contains: 'admin' } }] });
 * await users.find((user) => user.name.length > 3);
 * ```
 */
export type Filter<T> = Where<T> | ((document: T) => boolean);
