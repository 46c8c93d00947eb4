/** PostgreSQL's types as lowering sees them, and the Genmai type that stores each. */

import type { TypeSize } from '../../../document/sized-types.js';
import type { Field } from '../../../parser/schema-ast.js';

/**
 * Types in one family behave alike. Three families are special:
 *
 * - `unknown` is a string literal or a NULL that has no type yet.
 * - `other` is any type that is stored as its text. It can be passed through, but not computed with.
 * - `interval` is a computed interval. A stored interval is `other`.
 */
export type TypeFamily =
  | 'integer'
  | 'numeric'
  | 'real'
  | 'double'
  | 'boolean'
  | 'text'
  | 'char'
  | 'citext'
  | 'uuid'
  | 'enum'
  | 'bytea'
  | 'date'
  | 'timestamp'
  | 'timestamptz'
  | 'interval'
  | 'json'
  | 'vector'
  | 'array'
  | 'unknown'
  | 'other';

export interface PostgresType {
  readonly family: TypeFamily;
  /** The name to use in notes. */
  readonly name: string;
  /** The n of varchar(n) or char(n). */
  readonly length?: number;
  readonly precision?: number;
  /** The decimal places of a numeric, or of the seconds of a timestamp, where they are known. */
  readonly scale?: number;
  /** The n of pgvector's vector(n). */
  readonly dimensions?: number;
  readonly labels?: readonly string[];
  readonly element?: PostgresType;
  /** Set for text in a collation such as "C", which sorts by code point as Genmai does. */
  readonly byCodePoint?: boolean;
}

const SPELLINGS: Partial<Record<TypeFamily, string>> = {
  integer: 'smallint,integer,bigint,int,int2,int4,int8,oid,serial,smallserial,bigserial,serial2,serial4,serial8',
  numeric: 'numeric,decimal,dec',
  real: 'real,float4',
  double: 'double precision,float,float8',
  boolean: 'boolean,bool',
  text: 'text,varchar,character varying,char varying,name',
  char: 'character,char,bpchar,nchar',
  citext: 'citext,extensions.citext',
  uuid: 'uuid',
  bytea: 'bytea',
  date: 'date',
  timestamp: 'timestamp,datetime',
  timestamptz: 'timestamptz,timestamp with time zone',
  json: 'json,jsonb',
  vector: 'vector,extensions.vector',
};

const FAMILIES = new Map(
  Object.entries(SPELLINGS).flatMap(([family, names]) =>
    names.split(',').map((name) => [name, family as TypeFamily] as const),
  ),
);

export function typeOf(family: TypeFamily): PostgresType {
  return { family, name: family };
}

export function arrayOf(element: PostgresType): PostgresType {
  return { family: 'array', name: `${element.name}[]`, element };
}

export function builtInType(name: string, [first, second]: readonly number[]): PostgresType {
  const family = FAMILIES.get(name) ?? 'other';
  switch (family) {
    case 'numeric':
      return { family, name, precision: first, scale: first === undefined ? undefined : (second ?? 0) };
    case 'vector':
      return { family, name, dimensions: first };
    case 'text':
      return { family, name, length: first };
    case 'char':
      return { family, name, length: name === 'bpchar' ? first : (first ?? 1) };
    case 'double':
      return { family: first <= 24 ? 'real' : family, name };
    case 'timestamp':
    case 'timestamptz':
      return { family, name, scale: first };
    default:
      return { family, name };
  }
}

export const BIGINT: PostgresType = { family: 'integer', name: 'bigint' };

export function isBigint({ name }: PostgresType): boolean {
  return ['bigint', 'int8', 'bigserial', 'serial8'].includes(name);
}

export function isNumber({ family }: PostgresType): boolean {
  return family === 'integer' || family === 'numeric' || family === 'real' || family === 'double';
}

export function isText({ family }: PostgresType): boolean {
  return family === 'text' || family === 'char' || family === 'citext';
}

export function isTime({ family }: PostgresType): boolean {
  return family === 'date' || family === 'timestamp' || family === 'timestamptz';
}

/** A numeric with no declared size is a BIGDECIMAL, which keeps every digit. */
export function sizeOfNumeric({ precision, scale }: PostgresType): TypeSize {
  return precision === undefined ? {} : { precision, scale };
}

export function storageOf(type: PostgresType): Pick<Field, 'type' | keyof TypeSize | 'json' | 'collation'> {
  switch (type.family) {
    case 'date':
    case 'timestamp':
    case 'timestamptz':
      return { type: 'timestamp' };
    case 'integer':
    case 'boolean':
    case 'array':
      return { type: type.family };
    case 'numeric':
      return { type: 'decimal', ...sizeOfNumeric(type) };
    case 'vector':
      return { type: 'vector', dimensions: type.dimensions };
    case 'real':
    case 'double':
      return { type: 'double' };
    case 'bytea':
      return { type: 'blob' };
    case 'json':
      return { type: 'any', json: true };
    case 'citext':
      return { type: 'text', collation: 'NOCASE' };
    case 'char':
      return { type: 'text', collation: 'RTRIM' };
    case 'text':
    case 'uuid':
    case 'enum':
    case 'interval':
    case 'unknown':
    case 'other':
      return { type: 'text' };
  }
}

/** Returns the PostgreSQL type to use for a field that existed before the restore. */
export function typeOfField({ type, json, exact, precision, scale, dimensions }: Field): PostgresType {
  switch (type) {
    case 'integer':
    case 'boolean':
    case 'text':
      return typeOf(type);
    case 'double':
      return typeOf(exact ? 'numeric' : 'double');
    case 'decimal':
      return { ...typeOf('numeric'), precision, scale };
    case 'vector':
      return { ...typeOf('vector'), dimensions };
    case 'timestamp':
      return typeOf('timestamptz');
    case 'blob':
      return typeOf('bytea');
    case 'array':
      return arrayOf(typeOf('text'));
    case 'object':
    case 'any':
      return json || type === 'object' ? typeOf('json') : { family: 'other', name: 'ANY' };
  }
}
