/** Checks the shape of what the page sends, so that a malformed request gets an error that names the field. */
import { isDocument } from '../document/value.js';
import { HttpError } from '../server/http-error.js';
import type { DownloadRequest, Encoded, PageRequest, RowAddress, RowSelection } from './protocol.js';

function badField(name: string, expected: string): HttpError {
  return new HttpError(400, 'BAD_REQUEST', `the request needs "${name}", which must be ${expected}`);
}

function fieldOf(body: unknown, name: string): unknown {
  return isDocument(body) ? body[name] : undefined;
}

export function stringOf(body: unknown, name: string): string {
  const value = fieldOf(body, name);
  if (typeof value !== 'string') throw badField(name, 'a string');
  return value;
}

/** The elements are checked when they are decoded. */
function valuesOf(body: unknown, name: string): Encoded[] {
  const value = fieldOf(body, name);
  if (!Array.isArray(value) || value.length === 0) throw badField(name, 'an array of values');
  return value;
}

export function selectionOf(body: unknown): RowSelection {
  return { table: stringOf(body, 'table'), filter: stringOf(body, 'filter') };
}

export function addressOf(body: unknown): RowAddress {
  return { table: stringOf(body, 'table'), key: valuesOf(body, 'key') };
}

export function pageRequestOf(body: unknown): PageRequest {
  const [sort, cursor] = [fieldOf(body, 'sort'), fieldOf(body, 'cursor')];
  const offset = fieldOf(cursor, 'offset');
  if (typeof offset !== 'number' || !Number.isSafeInteger(offset) || offset < 0)
    throw badField('cursor.offset', 'a whole number, 0 or more');
  return {
    ...selectionOf(body),
    sort: sort ? { field: stringOf(sort, 'field'), descending: fieldOf(sort, 'descending') === true } : undefined,
    cursor: { offset, after: fieldOf(cursor, 'after') ? valuesOf(cursor, 'after') : undefined },
  };
}

export function downloadRequestOf(body: unknown): DownloadRequest {
  const format = fieldOf(body, 'format');
  if (format !== 'csv' && format !== 'json') throw badField('format', '"csv" or "json"');
  return fieldOf(body, 'sql') === undefined ? { format, ...selectionOf(body) } : { format, sql: stringOf(body, 'sql') };
}
