/** Types that list the paths into a document's type, and find the type at a path. */
import type { Kind, ValueOfKind } from '../document/kinds.js';
import type { Value } from '../document/value.js';

export type LeafValue = ValueOfKind[Exclude<Kind, 'array' | 'object'>] | undefined;

/** The paths into `T`, such as `address.city` or `tags[0]`, up to five levels deep. */
export type Paths<T, Depth extends unknown[] = []> = string extends keyof T
  ? string
  : { [Name in keyof T & string]: Name | `${Name}${Steps<T[Name], Depth>}` }[keyof T & string];

type Steps<T, Depth extends unknown[]> = Depth['length'] extends 4
  ? never
  : T extends LeafValue
    ? never
    : T extends readonly (infer Element)[]
      ? `[${number}]` | `[${number}]${Steps<Element, [...Depth, 0]>}`
      : `.${Paths<T, [...Depth, 0]>}`;

type TypeOfField<T, Name> = T extends unknown
  ? Name extends keyof T
    ? T[Name]
    : Name extends `${infer Field}[${number}]`
      ? Extract<TypeOfField<T, Field>, readonly unknown[]>[number]
      : never
  : never;

/** The type at a path of `T`. */
export type PathValue<T, P> = string extends keyof T
  ? Value
  : P extends `${infer Head}.${infer Rest}`
    ? PathValue<NonNullable<TypeOfField<T, Head>>, Rest>
    : TypeOfField<T, P>;

/** A path through the elements of an array, such as `items[*].sku`. */
export type ElementPaths<T> = `${Paths<T>}[*]` | `${Paths<T>}[*].${string}`;
