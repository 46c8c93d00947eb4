/**
 * Copies the application's JavaScript values into the database, and rejects those that cannot be stored. The copy means
 * that the application can change its objects afterwards without affecting stored rows.
 */

import { GenmaiError } from '../runtime/errors.js';
import { type Limits, limitError } from '../runtime/limits.js';
import { DECIMAL_MARK, Decimal, fromScaled } from './decimal.js';
import { formatPath, type PathStep } from './path.js';
import { type Document, fitsInteger, fromBigInt, setField, type Value } from './value.js';

/** Thrown at the invalid value. As it propagates, each enclosing array or object adds its step to the path. */
class Refusal {
  readonly path: PathStep[] = [];
  readonly parents: unknown[] = [];
  constructor(
    readonly reason: string,
    readonly advice?: string,
  ) {}
}

const TOO_DEEP = 'too deep';
const TOO_LARGE = 'too large';

/** Marks a fragment from the `sql` tag. The symbol is registered, so that it works across two copies of the package. */
export const SQL_FRAGMENT: unique symbol = Symbol.for('genmai.sql');

export function fragmentError(problem: string): GenmaiError {
  return new GenmaiError(
    'MISUSE',
    `an sql\`…\` fragment ${problem}. Put it directly inside another sql\`…\`, or combine several with sql.join(fragments, separator)`,
  );
}

/**
 * Copies a caller's JavaScript value into a Value. If a part cannot be stored, it throws an error with that part's
 * path. `name` says where the value came from, and a number means the position of a parameter.
 */
export function fromHost(input: unknown, limits: Limits, name: string | number): Value {
  if (Number.isSafeInteger(input)) return (input as number) + 0;
  if (typeof input === 'string' && input.isWellFormed()) return input;
  try {
    // The input may be an array of rows, so allow one more level, and a much larger size, than for a single row.
    return new Copier(limits.transactionSize).copy(input, limits.documentDepth + 1);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    throw explain(error, limits, typeof name === 'number' ? `parameter ${name + 1}` : name);
  }
}

function explain({ path, parents, reason, advice }: Refusal, limits: Limits, source: string): GenmaiError {
  const cycleAt = parents.findIndex((parent, i) => parents.indexOf(parent) < i);
  if (cycleAt < 0 && reason === TOO_DEEP) return limitError(limits, 'documentDepth', `${source} is nested too deeply`);
  if (cycleAt < 0 && reason === TOO_LARGE) return limitError(limits, 'transactionSize', `${source} is too large`);
  const at = formatPath(cycleAt < 0 ? path : path.slice(0, cycleAt));
  const what = cycleAt < 0 ? reason : 'a cycle';
  const message = at === '' ? `${source} is ${what}` : `${source} holds ${what} at ${at}`;
  const ending = advice === undefined ? '' : `; ${advice}`;
  return new GenmaiError('TYPE', `${message}, which cannot be stored${ending}`, at === '' ? {} : { path: at });
}

function hasPublicField(instance: object): boolean {
  return Object.values(instance).some((field) => field !== undefined);
}

/** Whether an instance has properties that are not enumerable, or a class with methods, getters or `#private` fields. */
function mayHideState(instance: object): boolean {
  if (Reflect.ownKeys(instance).length > Object.keys(instance).length) return true;
  // The last prototype of the chain is Object.prototype, of this realm or another.
  for (let at = Object.getPrototypeOf(instance); at && Object.getPrototypeOf(at); at = Object.getPrototypeOf(at)) {
    if (Reflect.ownKeys(at).some((name) => name !== 'constructor')) return true;
    // Only the source of a class shows its private fields.
    if (typeof at.constructor === 'function' && String(at.constructor).includes('#')) return true;
  }
  return false;
}

class Copier {
  constructor(private room: number) {}

  copy(input: unknown, depth: number): Value {
    switch (typeof input) {
      case 'string':
        if (!input.isWellFormed()) throw new Refusal('text with a lone surrogate');
        return input;
      case 'number':
        if (Number.isNaN(input)) throw new Refusal('NaN');
        return input === 0 ? 0 : input;
      case 'boolean':
        return input;
      case 'bigint':
        if (!fitsInteger(input)) throw new Refusal('an integer of more than 64 bits');
        return fromBigInt(input);
      case 'object':
        return input === null ? null : this.copyObject(input, depth);
      default:
        throw new Refusal(input === undefined ? 'undefined (use null)' : `a ${typeof input}`);
    }
  }

  private copyObject(input: object, depth: number): Value {
    this.room -= 48;
    if (this.room < 0) throw new Refusal(TOO_LARGE);
    if (Array.isArray(input)) {
      const array: Value[] = input.length < 1024 ? new Array(input.length) : [];
      for (let i = 0; i < input.length; i++) array[i] = this.copyChild(input, i, input[i], depth);
      return array;
    }
    if (Object.getPrototypeOf(input) !== Object.prototype) {
      const special = this.copyInstance(input, depth);
      if (special !== undefined) return special;
    }
    const copy = this.copyLike(input, depth);
    if (copy !== undefined) return copy;
    const document: Document = {};
    for (const name of Object.keys(input))
      this.copyField(input, document, name, (input as Record<string, unknown>)[name], depth);
    return document;
  }

  /**
   * The fast path. It copies with a spread, and then revisits only the fields that are not plain numbers or strings.
   * Returns `undefined` if a field must be left out, or has an invalid name.
   */
  private copyLike(input: object, depth: number): Document | undefined {
    const copy: Record<string, unknown> = { ...input };
    for (const name in copy) {
      const field = copy[name];
      if (field === undefined || !name.isWellFormed()) return undefined;
      if (typeof field === 'string' ? field.isWellFormed() : typeof field === 'number' && (field > 0 || field < 0))
        this.room -= 8;
      else copy[name] = this.copyChild(input, name, field, depth);
    }
    return copy as Document;
  }

  /**
   * Copies a built-in object, recognised by its tag, which works across realms. Returns `undefined` for a user's class.
   */
  private copyInstance(input: object, depth: number): Value | undefined {
    if (SQL_FRAGMENT in input) throw fragmentError('cannot be a parameter or a stored value');
    const tag = Object.prototype.toString.call(input).slice(8, -1);
    if (tag === 'Uint8Array') return new Uint8Array(input as Uint8Array);
    if (tag === 'Float32Array') {
      this.room -= (input as Float32Array).byteLength;
      if (this.room < 0) throw new Refusal(TOO_LARGE);
      return new Float32Array(input as Float32Array);
    }
    if (DECIMAL_MARK in input) return fromScaled(new Decimal(input as Decimal));
    if (tag === 'Date') {
      const time = (input as Date).getTime();
      if (Number.isNaN(time)) throw new Refusal('an invalid date');
      return new Date(time);
    }
    if (tag === 'Map') {
      const document: Document = {};
      for (const [name, field] of input as Map<unknown, unknown>) {
        if (typeof name !== 'string') throw new Refusal('a Map with a key that is not a string');
        this.copyField(input, document, name, field, depth);
      }
      return document;
    }
    if (tag === 'Float64Array') throw new Refusal(`a ${tag}`, 'for a vector, pass Float32Array.from(numbers)');
    // Other built-ins keep their content in hidden slots, and would be stored as empty objects.
    if (tag !== 'Object' && tag in globalThis) throw new Refusal(`a ${tag}`);
    return hasPublicField(input) ? undefined : this.copyOpaque(input, depth);
  }

  /**
   * Handles an instance with no public fields, which would otherwise be stored as an empty object and lose its
   * contents.
   */
  private copyOpaque(input: { toJSON?: unknown }, depth: number): Value | undefined {
    const json: unknown = typeof input.toJSON === 'function' ? input.toJSON() : input;
    if (json !== input) {
      if (depth <= 0) throw new Refusal(TOO_DEEP);
      return this.copy(json, depth - 1);
    }
    if (mayHideState(input))
      throw new Refusal('an instance with no public fields and no toJSON method that returns its value');
    return undefined;
  }

  private copyField(parent: object, document: Document, name: string, field: unknown, depth: number): void {
    if (field === undefined) return;
    if (!name.isWellFormed()) throw new Refusal('a field name with a lone surrogate');
    setField(document, name, this.copyChild(parent, name, field, depth));
  }

  private copyChild(parent: object, step: PathStep, child: unknown, depth: number): Value {
    try {
      if (depth <= 0) throw new Refusal(TOO_DEEP);
      this.room -= 8;
      return this.copy(child, depth - 1);
    } catch (error) {
      if (error instanceof Refusal) {
        error.path.unshift(step);
        error.parents.unshift(parent);
      }
      throw error;
    }
  }
}
