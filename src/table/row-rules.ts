/** What a table's definition asks of a row on its own: types, defaults, NOT NULL and CHECK. */

import type { Table } from '../catalog/table.js';
import { cannotCast, tryCast } from '../document/cast.js';
import { formatPath, type Path } from '../document/path.js';
import {
  blankDocument,
  type Document,
  getField,
  isDocument,
  setField,
  truthOf,
  typeOfValue,
  type Value,
} from '../document/value.js';
import { bind, descend, type Names } from '../expression/bind.js';
import { compile } from '../expression/compile.js';
import { type Context, NO_ROW } from '../expression/context.js';
import { type Evaluator, isImmediate, type Term } from '../expression/term.js';
import type { Expression } from '../parser/ast.js';
import { printExpression } from '../parser/print-query.js';
import type { Field, Shape } from '../parser/schema-ast.js';
import { GenmaiError, raise } from '../runtime/errors.js';
import { didYouMean } from '../runtime/suggest.js';

interface RuleOptions {
  /** True while the rule is being defined. One that is stored already is never refused for its types. */
  readonly isNew?: boolean;
  readonly unquote?: Names['unquote'];
  readonly onSequence?: (name: string) => void;
}

/** A text that is the DEFAULT of a JSON field is parsed. */
export function defaultOf({ default: operand, json }: Field): Expression | undefined {
  return operand && json ? { kind: 'cast', operand, type: 'json' } : operand;
}

/** Binds a CHECK, or without `shape` a DEFAULT. Both must mean the same to every program that opens the database. */
export function bindRule(
  expression: Expression,
  shape?: Shape,
  { isNew, unquote, onSequence }: RuleOptions = {},
): Term {
  const refuse = (what: string) => (): never => {
    throw new GenmaiError(
      'MISUSE',
      `a ${shape ? 'CHECK' : 'DEFAULT'} cannot use ${what}: ${printExpression(expression)}`,
    );
  };
  const row: Term = { kind: 'field', slot: 0, path: [], type: 'object', shape, source: { kind: 'star' } };
  const names: Names = {
    functions: new Map(),
    unquote: unquote ?? ((each) => each),
    refuse: isNew ? raise : () => {},
    path: shape ? (path) => descend(row, path) : refuse('a field'),
    star: shape ? () => row : refuse('a field'),
    key: refuse('pk()'),
    parameter: refuse('a parameter'),
    subquery: refuse('a subquery'),
    aggregate: refuse('an aggregate'),
    sequence: shape ? refuse('a sequence') : (name) => onSequence?.(name),
  };
  return bind(expression, names);
}

/** `serial` is the value for an AUTO_INCREMENT field that has none. */
type Conformer = (document: Document, serial: Value, context: Context) => Document;

/** Whether a document is sure to be as its shape would make it, which most are. It makes nothing on the way. */
function conformsAlready({ fields, open }: Shape, document: Document): boolean {
  let count = 0;
  for (const name in document) {
    if (count === fields.length) return open;
    const field = fields[count++];
    if (name !== field.name || !fitsAlready(field, document[name])) return false;
  }
  return count === fields.length;
}

function fitsAlready({ type, shape, notNull, autoIncrement }: Field, value: Value): boolean {
  if (value === null) return !notNull && autoIncrement === undefined;
  if (shape !== undefined) return isDocument(value) && conformsAlready(shape, value);
  if (typeof value === 'number')
    return type === 'double' || type === 'any' || (type === 'integer' && Number.isSafeInteger(value));
  return type === 'any' || type === typeOfValue(value);
}

const compiled = new WeakMap<Table, RowRules>();

export class RowRules {
  /** Whether `conform` is sure never to suspend. */
  immediate = true;
  private readonly conformer: Conformer;
  private readonly checks: readonly { name: string | undefined; condition: Expression; test: Evaluator }[];

  static of(table: Table): RowRules {
    const rules = compiled.get(table) ?? new RowRules(table);
    compiled.set(table, rules);
    return rules;
  }

  private constructor(private readonly table: Table) {
    const { definition } = table;
    this.conformer = this.compileShape(definition, []);
    this.checks = definition.constraints.flatMap((constraint) =>
      constraint.kind === 'check'
        ? {
            name: constraint.name,
            condition: constraint.condition,
            test: this.compileRule(constraint.condition, definition),
          }
        : [],
    );
  }

  /** The row as it is stored. This is an evaluation, and may suspend. */
  conform(given: Document, serial: Value, context: Context): Document {
    const { definition, primaryKey } = this.table;
    const document = conformsAlready(definition, given) ? given : this.conformer(given, serial, context);
    if (primaryKey !== undefined)
      for (const { path, read } of primaryKey.parts) if (read(document) === null) throw this.missing(path);
    for (const { name, condition, test } of this.checks) {
      const result = test([document], context);
      if (result === null || (typeof result !== 'string' && typeof result !== 'object' && truthOf(result))) continue;
      const details = { table: this.table.name, constraint: name };
      throw new GenmaiError(
        'CONSTRAINT',
        `the row breaks the constraint "${name}" of table "${this.table.name}": CHECK (${printExpression(condition)})`,
        details,
      );
    }
    return document;
  }

  private compileRule(expression: Expression, shape?: Shape): Evaluator {
    const term = bindRule(expression, shape);
    this.immediate &&= isImmediate(term);
    return compile(term);
  }

  /** Declared fields come first, in their order. At the top they are NULL if unset; deeper down they stay absent. */
  private compileShape({ fields, open }: Shape, parent: Path): Conformer {
    if (fields.length === 0) return (document) => document;
    const declared = new Set(fields.map((field) => field.name));
    const rules = fields.map((field) => this.compileField(field, [...parent, field.name]));
    const blank = parent.length === 0 ? blankDocument(declared) : {};
    return (given, serial, context) => {
      const names = Object.keys(given);
      const document: Document = { ...blank };
      let present = 0;
      for (let i = 0; i < fields.length; i++) {
        const found = getField(given, fields[i].name);
        if (found !== undefined) present++;
        const value = rules[i](found, serial, context);
        if (value !== undefined || parent.length === 0) setField(document, fields[i].name, value ?? null);
      }
      for (let i = 0; i < names.length && names.length > present; i++) {
        if (declared.has(names[i])) continue;
        if (!open) throw this.undeclared([...parent, names[i]], declared);
        setField(document, names[i], given[names[i]]);
      }
      return document;
    };
  }

  private compileField(
    field: Field,
    path: Path,
  ): (value: Value | undefined, serial: Value, context: Context) => Value | undefined {
    const { type, notNull, autoIncrement } = field;
    const expression = defaultOf(field);
    const fallback = expression && this.compileRule(expression);
    const inner = field.shape && this.compileShape(field.shape, path);
    return (given, serial, context) => {
      let value = given === undefined ? fallback?.(NO_ROW, context) : given;
      if (autoIncrement !== undefined) value ??= serial;
      if (value === undefined || value === null) {
        if (notNull || autoIncrement !== undefined) throw this.missing(path);
        return value;
      }
      const converted = tryCast(value, type);
      if (converted === undefined) {
        throw new GenmaiError(
          'TYPE',
          `${cannotCast(value, type)}, for ${formatPath(path)} of table "${this.table.name}"`,
          { table: this.table.name, path: formatPath(path) },
        );
      }
      return inner === undefined ? converted : inner(converted as Document, serial, context);
    };
  }

  private missing(path: Path): GenmaiError {
    const details = { table: this.table.name, constraint: 'NOT NULL', path: formatPath(path) };
    return new GenmaiError(
      'CONSTRAINT',
      `${details.path} of table "${details.table}" is NOT NULL, and the row has no value for it`,
      details,
    );
  }

  private undeclared(path: Path, known: Iterable<string>): GenmaiError {
    const details = { table: this.table.name, path: formatPath(path) };
    const hint =
      didYouMean(String(path.at(-1)), known) || '; declare it, or end the list of fields with "..." to allow any';
    return new GenmaiError('NOT_FOUND', `no field named "${details.path}" in table "${details.table}"${hint}`, details);
  }
}
