/**
 * Validates a document with a collection's schema. Validators often strip unknown fields, so the key is restored if the
 * schema does not list it.
 */
import { fromHost } from '../document/from-host.js';
import { describeValue } from '../document/json/json.js';
import { getPath, type Path, withPath } from '../document/path.js';
import { type Document, isDocument, type Value } from '../document/value.js';
import { GenmaiError } from '../runtime/errors.js';
import type { Limits } from '../runtime/limits.js';
import { type Awaitable, isPromise } from '../runtime/task.js';
import { type Schema, validate } from '../session/results/standard-schema.js';

export function copyDocument(given: unknown, limits: Limits): Document {
  const value = fromHost(given, limits, 'the document');
  if (isDocument(value)) return value;
  throw new GenmaiError('TYPE', `a document must be an object, not ${describeValue(value)}`);
}

/**
 * Reads a path from the caller's original object. The object cannot be converted first, because some of its fields may
 * be storable only after the schema has transformed them.
 */
function hostValueAt(root: unknown, path: Path): unknown {
  return path.reduce<unknown>((holder, step) => {
    if (holder instanceof Map) return holder.get(step);
    const hasStep = typeof holder === 'object' && holder !== null && Object.hasOwn(holder, step);
    return hasStep ? Reflect.get(holder, step) : undefined;
  }, root);
}

/** Returns a copy of the schema's output, with any part of the key that the schema removed put back. */
export function validatedDocument(
  given: unknown,
  schema: Schema,
  { table, keyPaths }: { table: string; keyPaths: readonly Path[] },
  limits: Limits,
): Awaitable<Document> {
  const key = keyPaths.map((path) => hostValueAt(given, path));
  const withKey = (output: unknown): Document =>
    keyPaths.reduce<Value>(
      (document, path, i) =>
        key[i] === undefined || getPath(document, path) !== undefined
          ? document
          : withPath(document, path, fromHost(key[i], limits, 'the key')),
      copyDocument(output, limits),
    ) as Document;
  const output = validate(schema, given, 'CONSTRAINT', table);
  return isPromise(output) ? output.then(withKey) : withKey(output);
}
