import { GenmaiError } from '../runtime/errors.js';

/**
 * The prefix of a key. Every key starts with five bytes that name its *space*: one table, one index, or one kind of
 * record. Records are the database's own bookkeeping. docs/storage-format.md lists what each space holds.
 */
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
export const PACKED_KEY = `${META}packed`;

/** The first byte of the space of a table or an index. Lower-case spaces were created by format 1. */
export const DATA_SPACE_LETTERS = ['I', 'T', 'i', 't'];

export function makeSpace(kind: SpaceKind, id: number): Space {
  if (id >= 2 ** 28)
    throw new GenmaiError(
      'LIMIT',
      'this database has created 2^28 tables and indexes, which is the limit; dump it and restore it into a new database',
    );
  return (kind === 'table' ? 'T' : 'I') + String.fromCharCode(id >> 21, (id >> 14) & 0x7f, (id >> 7) & 0x7f, id & 0x7f);
}

export function spaceOf(key: string): Space {
  return key.slice(0, SPACE_LENGTH);
}

/** Returns an upper bound for the keys of a space. The bound still starts with the prefix of the space. */
export function spaceEnd(space: Space): string {
  return `${space}\x7f`;
}

export function isIndexSpace(space: Space): boolean {
  return space[0] === 'I' || space[0] === 'i';
}

export function isFormat1Space(space: Space): boolean {
  return space[0] === 'i' || space[0] === 't';
}

// No encoded value starts with a byte below 05, so a tree's keys never collide with the loose entries of its space.
export const rootKey = (space: Space): string => `${space}\0`;
export const blockPrefix = (space: Space): string => `${space}\x01`;
export const patchPrefix = (space: Space): string => `${space}\x02`;
export const firstLooseKey = (space: Space): string => `${space}\x05`;

/** Whether an engine key belongs to a block or a patch. */
export function isBlockKey(key: string): boolean {
  return DATA_SPACE_LETTERS.includes(key[0]) && (key[SPACE_LENGTH] === '\x01' || key[SPACE_LENGTH] === '\x02');
}
