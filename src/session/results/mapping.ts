/**
 * Converts internal rows to the shapes that callers ask for: objects, maps, arrays, tuples and class instances. The
 * caller always gets values that it may modify without affecting the database.
 */
import { cast, isDeclaredType, toDecimal } from '../../document/cast.js';
import { getPath } from '../../document/path.js';
import { cloneValue, type Document, getField, setField, type Value } from '../../document/value.js';
import type { Row } from '../../expression/term.js';
import { storedType } from '../../parser/ast.js';
import { parsePath } from '../../parser/field-path.js';
import { TYPE_NAMES } from '../../parser/keywords.js';
import { documentMaker, eachField } from '../../planner/columns.js';
import type { Layout } from '../../planner/planner.js';
import { GenmaiError } from '../../runtime/errors.js';
import { notFound } from '../../runtime/suggest.js';
import type { Awaitable } from '../../runtime/task.js';
import type { FieldMapping, RowClass } from './query-types.js';
import { isSchema, type Schema, validate } from './standard-schema.js';

export type Mapping<Result> = (layout: Layout) => (row: Row) => Awaitable<Result>;

const objectMakers = new WeakMap<Layout, (row: Row) => Document>();

const firstColumn = (row: Row): Document => row[0] as Document;

export function asObject(layout: Layout): (row: Row) => Document {
  if (layout.fresh) return firstColumn;
  let make = objectMakers.get(layout);
  if (make === undefined) {
    make = documentMaker(layout.columns, cloneValue);
    objectMakers.set(layout, make);
  }
  return make;
}

export function asMap({ columns, names }: Layout): (row: Row) => Map<string, Value> {
  // A stored document keeps its declared fields in order, except that JavaScript moves numeric names to the front.
  const reorders = names.some((name) => /^\d+$/.test(name));
  return (row) => {
    const map = new Map<string, Value>();
    eachField(columns, row, (name, value) => map.set(name, cloneValue(value)));
    return reorders
      ? new Map([...names.filter((name) => map.has(name)).map((name) => [name, null] as const), ...map])
      : map;
  };
}

const copyOfRow = (row: Row): Value[] => row.map(cloneValue);

export function asArray(layout: Layout): (row: Row) => Value[] {
  const { columns, names } = layout;
  if (columns.every((column) => column.name !== undefined)) return copyOfRow;
  const toMap = asMap(layout);
  const reorders = columns.length === 1 && names.length > 0;
  return (row) => [
    ...(reorders ? new Map([...names.map((name) => [name, null] as const), ...toMap(row)]) : toMap(row)).values(),
  ];
}

type FieldConversion = (value: Value) => Value;

/** No precision or scale is given, so every digit is kept. An infinity has no digits, and stays a DOUBLE. */
const toExact: FieldConversion = (value) => toDecimal(value) ?? cast(value, 'double');

function conversionTo(name: unknown): FieldConversion {
  const spelling = String(name).toUpperCase();
  if (spelling === 'DECIMAL' || spelling === 'NUMERIC') return toExact;
  const lowered = spelling.toLowerCase();
  const type = TYPE_NAMES.get(spelling) ?? (isDeclaredType(lowered) ? lowered : undefined);
  if (type === undefined) throw notFound('type', String(name), [...TYPE_NAMES.values(), 'decimal', 'vector']);
  return (value) => cast(value, storedType(type));
}

export function asTuple(names: readonly unknown[]): Mapping<Value[]> {
  return (layout) => {
    const [types, toArray] = [names.map(conversionTo), asArray(layout)];
    return (row) => {
      const values = toArray(row);
      if (values.length !== types.length)
        throw new GenmaiError('MISUSE', `scan was given ${types.length} types for a row of ${values.length} columns`);
      return values.map((value, i) => types[i](value));
    };
  };
}

export function asStruct(target: Schema | RowClass<object>): Mapping<unknown> {
  return (layout) => {
    const toObject = asObject(layout);
    if (isSchema(target)) return (row) => validate(target, toObject(row), 'TYPE');
    if (typeof target !== 'function') throw new GenmaiError('MISUSE', 'structScan takes a class or a Standard Schema');
    const fields = Object.entries(target.fields ?? {}).map(([property, mapping]) => readMapping(property, mapping));
    return (row) => {
      const [instance, document] = [new target(), toObject(row)];
      // A column that is only the source of a mapped property does not become a property itself.
      const isSource = (name: string): boolean =>
        fields.some(({ text, path }) => text === name || path[0] === name) && !Object.hasOwn(instance, name);
      for (const name of Object.keys(document))
        if (!isSource(name) && isData(instance, name)) setField(instance as Document, name, document[name]);
      for (const { property, text, path, convert } of fields) {
        const column = getField(document, text);
        const value = column === undefined ? getPath(document, path) : column;
        if (value !== undefined) setField(instance as Document, property, convert(value));
      }
      return instance;
    };
  };
}

/** Whether a column may be copied to this property. It must not replace a method, or a getter that has no setter. */
function isData(instance: object, name: string): boolean {
  for (let holder = Object.getPrototypeOf(instance); holder !== null; holder = Object.getPrototypeOf(holder)) {
    const inherited = Object.getOwnPropertyDescriptor(holder, name);
    if (inherited !== undefined) return inherited.set !== undefined;
  }
  return true;
}

function readMapping(
  property: string,
  mapping: FieldMapping,
): { property: string; text: string; path: ReturnType<typeof parsePath>; convert: FieldConversion } {
  const { path: text = property, type = 'any' } = typeof mapping === 'string' ? { path: mapping } : mapping;
  return { property, text, path: parsePath(text), convert: conversionTo(type) };
}
