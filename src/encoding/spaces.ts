/**
 * Every key starts with five bytes that name its space: one table, one index, or one kind of bookkeeping.
 * docs/storage-format.md says what each holds.
 */
import { GenmaiError } from '../runtime/errors.js';

export type Space = string;
export type SpaceKind = 'table' | 'index';

export const SPACE_LENGTH = 5;

export const META: Space = 'meta/';
export const DEFINITIONS: Space = 'defs/';
export const COUNTERS: Space = 'nums/';
export const SHAPES: Space = 'form/';
export const GARBAGE: Space = 'junk/';

export const FORMAT_KEY = `${META}format`;
export const NEXT_SPACE_KEY = `${META}next`;
export const SCHEMA_KEY = `${META}schema`;
export const HEAD_KEY = `${META}head`;
export const CLAIM_KEY = `${META}claim`;

export function makeSpace(kind: SpaceKind, id: number): Space {
  if (id >= 2 ** 28)
    throw new GenmaiError('LIMIT', 'this database has made 2^28 tables and indexes; dump and restore it');
  return kind[0] + String.fromCharCode(id >> 21, (id >> 14) & 0x7f, (id >> 7) & 0x7f, id & 0x7f);
}

export function spaceOf(key: string): Space {
  return key.slice(0, SPACE_LENGTH);
}

export function isTableSpace(space: Space): boolean {
  return space.charCodeAt(0) === 0x74;
}

export function isIndexSpace(space: Space): boolean {
  return space.charCodeAt(0) === 0x69;
}
