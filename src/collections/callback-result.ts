import { compareValues } from '../document/compare.js';
import { isContainer, isHostObject } from '../document/kinds.js';
import type { Document, Value } from '../document/value.js';
import { cloneValue } from '../document/value.js';
import { GenmaiError } from '../runtime/errors.js';
import type { Awaitable } from '../runtime/task.js';
import { isPromise } from '../runtime/task.js';

/**
 * Runs a callback that may either modify its document or return a replacement, and returns the resulting document.
 *
 * An arrow function such as `(post) => (post.author = { id: 1 })` modifies the document and accidentally returns part
 * of it. So an object that is or was inside the document is not treated as a replacement. If the intent is unclear,
 * this throws `MISUSE`.
 */
export function documentAfter(
  callback: (document: Document) => unknown,
  stored: Document,
  use: 'update' | 'afterFind',
): Awaitable<Document> {
  const document = cloneValue(stored) as Document;
  const partsBefore = partsOf(document);
  const judge = (result: unknown): Document => {
    if (!isHostObject(result) || result === document) return document;
    const changed = !sameData(document, stored);
    const wasPart = partsBefore.has(result);
    if (partsOf(document).has(result) ? changed || !wasPart : wasPart) return document;
    if (changed ? Object.keys(document).every((name) => name in result) : !wasPart || use === 'afterFind')
      return result as Document;
    const problem = changed
      ? 'changed its document and also returned another object, which lacks some of its fields'
      : 'returned a part of its document';
    throw new GenmaiError(
      'MISUSE',
      `the ${use} callback ${problem}; either change the document and return nothing, as in (doc) => { doc.a = 1; }, or leave it as it is and return a new one`,
    );
  };
  const result = callback(document);
  return isPromise(result) ? Promise.resolve(result).then(judge) : judge(result);
}

/** The objects and arrays inside a value, at any depth. */
function partsOf(value: object, parts = new Set<unknown>()): Set<unknown> {
  for (const part of Object.values(value)) {
    if (typeof part === 'object' && part !== null && !ArrayBuffer.isView(part) && !parts.has(part))
      partsOf(part, parts.add(part));
  }
  return parts;
}

/** Compares a document with the stored original. A callback may have put any JavaScript value into `theirs`. */
function sameData(theirs: unknown, stored: Value): boolean {
  if (typeof stored !== 'object' || stored === null || typeof theirs !== 'object' || theirs === null)
    return theirs === stored;
  if (!isContainer(stored))
    return theirs.constructor === stored.constructor && compareValues(theirs as Value, stored) === 0;
  const fields = Object.entries(stored);
  return (
    Array.isArray(theirs) === Array.isArray(stored) &&
    Object.keys(theirs).length === fields.length &&
    fields.every(([name, field]) => sameData((theirs as Record<string, unknown>)[name], field))
  );
}
