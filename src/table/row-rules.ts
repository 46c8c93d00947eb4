/**
 * Applies the parts of a table's definition that concern one row in isolation. `conform` does them in this order:
 *
 *     1. fill in each missing field from its DEFAULT or AUTO_INCREMENT, convert it to its type, and check NOT NULL
 *     2. compute the generated fields
 *     3. check that the primary key has no NULL, and test the CHECK constraints
 *
 * The steps are compiled into closures once for each `Table`. Uniqueness and foreign keys involve other rows, so they
 * belong to `table-writer.ts` and `changes.ts`.
 */

import { allFields, type Table } from '../catalog/table.js';
import { cannotCast, nearbyWhole, numberFromText, tryCast } from '../document/cast.js';
import { compareValues } from '../document/compare.js';
import { Decimal } from '../document/decimal.js';
import { formatPath, getPath, type Path, samePath, startsWithPath, withPath } from '../document/path.js';
import { castToSized, fitsDecimal, fitsVector, isSizedType } from '../document/sized-types.js';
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
import { bindRule, compileStored } from '../expression/bind-rule.js';
import { compile } from '../expression/compile.js';
import { NO_ROW } from '../expression/context.js';
import { assignedTo } from '../expression/decimal/assignment.js';
import { type Evaluator, isImmediate, pathsRead, type Term } from '../expression/term.js';
import type { Expression } from '../parser/ast.js';
import { printExpression } from '../parser/print/print-query.js';
import type { Field, Shape } from '../parser/schema-ast.js';
import { GenmaiError, raise } from '../runtime/errors.js';
import { didYouMean } from '../runtime/suggest.js';
import { type OnFraction, refuseFraction, type WriteContext } from './fractions.js';
import { convertLosslessly, lossError, withNumericAffinity } from './lossless.js';
import { OnePassRows } from './one-pass-rows.js';
import { reusesIds } from './rowid.js';

/** The expression for a field's DEFAULT. For a JSON field, a string is parsed as JSON. */
export function defaultOf({ default: operand, json }: Field): Expression | undefined {
  return operand && json ? { kind: 'cast', operand, type: 'json' } : operand;
}

export interface GeneratedField {
  readonly path: Path;
  readonly field: Field;
  readonly term: Term;
}

/** The generated fields of a table, ordered so that each comes after the fields that it reads. */
export function generatedFields(shape: Shape): GeneratedField[] {
  const waiting = [...allFields(shape)].flatMap(({ path, field }) =>
    field.generated
      ? { path, field, term: assignedTo(field, bindRule('a generated field', field.generated, shape)) }
      : [],
  );
  const reads = ({ term }: GeneratedField, { path }: GeneratedField): boolean =>
    pathsRead([term], 0).some((read) => startsWithPath(read, path) || startsWithPath(path, read));
  const ordered: GeneratedField[] = [];
  while (waiting.length > 0) {
    const at = waiting.findIndex((each) => !waiting.some((other) => reads(each, other)));
    if (at < 0) throw new GenmaiError('MISUSE', `the generated field ${formatPath(waiting[0].path)} depends on itself`);
    ordered.push(...waiting.splice(at, 1));
  }
  return ordered;
}

/** Applies a shape to a document. `serial` is the value for an AUTO_INCREMENT field that has none. */
type Conformer = (document: Document, serial: Value, context: WriteContext) => Document;

/**
 * A quick test, with no allocation, of whether a document needs no conversion. Most need none. False means "not sure".
 */
function conformsAlready({ fields, open }: Shape, document: Document): boolean {
  let count = 0;
  for (const name in document) {
    if (count === fields.length) return open;
    const field = fields[count++];
    if (name !== field.name || !fitsAlready(field, document[name])) return false;
  }
  return count === fields.length;
}

function fitsAlready(field: Field, value: Value): boolean {
  const { type, shape, notNull, autoIncrement, numeric, declared } = field;
  if (value === null) return !notNull && autoIncrement === undefined;
  if (shape !== undefined) return isDocument(value) && conformsAlready(shape, value);
  if (typeof value === 'number' && type === 'decimal') return fitsDecimal(value, field);
  if (typeof value === 'number')
    return type === 'double' || type === 'any' || (type === 'integer' && Number.isSafeInteger(value));
  if (isSizedType(type)) return type === 'vector' && fitsVector(value, field);
  if (type === 'any' && declared !== undefined && typeof value === 'boolean') return false;
  if (numeric) return withNumericAffinity(value) === value;
  return type === 'any' || type === (typeof value === 'string' ? 'text' : typeOfValue(value));
}

const compiled = new WeakMap<Table, RowRules>();

export class RowRules {
  /** Whether a row can be written synchronously: `conform` never suspends, and the table has no triggers. */
  immediate: boolean;
  readonly onePass: OnePassRows;
  readonly reusesIds: boolean;
  private readonly conformer: Conformer;
  private drafter: Conformer | undefined = undefined;
  private readonly generated: readonly (GeneratedField & { compute(document: Document): Value })[];
  private readonly checks: readonly { name: string | undefined; condition: Expression; test: Evaluator }[];

  static of(table: Table): RowRules {
    const rules = compiled.get(table) ?? new RowRules(table);
    compiled.set(table, rules);
    return rules;
  }

  private constructor(private readonly table: Table) {
    const { definition } = table;
    this.immediate = table.triggers.length === 0;
    this.reusesIds = reusesIds(table);
    this.onePass = new OnePassRows(table, this);
    this.conformer = this.compileShape(definition, [], true);
    this.generated = generatedFields(definition).map((each) => ({ ...each, compute: compileStored(each.term) }));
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

  /** Returns the row as it will be stored, or throws if it is invalid. This is an evaluation, and may suspend. */
  conform(given: Document, serial: Value, context: WriteContext): Document {
    const typed = conformsAlready(this.table.definition, given) ? given : this.conformer(given, serial, context);
    return this.checked(this.generated.length > 0 ? this.generate(typed, true) : typed, context);
  }

  /** Whether `conform` would leave a stored row unchanged. Throws if the row violates a constraint, and may suspend. */
  holdFor(stored: Document, context: WriteContext): boolean {
    const typed = conformsAlready(this.table.definition, stored) ? stored : this.conformer(stored, null, context);
    return compareValues(this.checked(this.generate(typed, true, stored), context), stored) === 0;
  }

  /**
   * Returns a function that conforms new values for some top-level fields, in place. The table must have no CHECK and
   * no generated field. The caller checks the primary key, with `checked`.
   */
  conformerOf(names: readonly string[]): (values: (Value | undefined)[], context: WriteContext) => void {
    const { fields, open } = this.table.definition;
    const declared = fields.map(({ name }) => name);
    const rules = fields
      .filter(({ name }) => names.includes(name))
      .map((field) => ({ field, at: names.indexOf(field.name), rule: this.compileField(field, [field.name], true) }));
    const undeclared = open || fields.length === 0 ? [] : names.filter((name) => !declared.includes(name));
    return (values, context) => {
      for (let i = 0; i < rules.length; i++) {
        const { field, at, rule } = rules[i];
        const value = values[at];
        if (value === undefined || !fitsAlready(field, value)) values[at] = rule(value, null, context) ?? null;
      }
      for (let i = 0; i < undeclared.length; i++)
        if (values[names.indexOf(undeclared[i])] !== undefined) throw this.undeclared([undeclared[i]], declared);
    };
  }

  /** Returns a test of whether a scalar can be stored at this path without conversion. */
  fitsAt(path: readonly string[]): (value: Value) => boolean {
    const declared = [...allFields(this.table.definition)].find((each) => samePath(each.path, path))?.field;
    return declared === undefined ? () => true : (value) => fitsAlready(declared, value);
  }

  /** Checks that the primary key has no NULL and that the CHECK constraints hold. Returns the document. */
  checked(document: Document, context: WriteContext): Document {
    const { primaryKey } = this.table;
    if (primaryKey !== undefined)
      for (const { path, read } of primaryKey.parts) if (read(document) === null) throw this.missing(path);
    this.requireChecks(document, context);
    return document;
  }

  requireChecks(document: Document, context: WriteContext): void {
    for (let i = 0; i < this.checks.length; i++) {
      const { name, condition, test } = this.checks[i];
      const result = test([document], context);
      if (
        result === null ||
        (typeof result !== 'string' && typeof result !== 'object' && truthOf(result)) ||
        result instanceof Decimal
      )
        continue;
      const details = {
        table: this.table.name,
        constraint: name,
        violation: 'check',
        condition: printExpression(condition),
      } as const;
      throw new GenmaiError(
        'CONSTRAINT',
        `the row breaks the constraint "${name}" of table "${this.table.name}": CHECK (${details.condition})`,
        details,
      );
    }
  }

  /**
   * The row as a BEFORE trigger sees it: with defaults and types applied, but no constraint checked and no id
   * generated.
   */
  draft(given: Document, context: WriteContext): Document {
    this.drafter ??= this.compileShape(this.table.definition, [], false);
    return this.generate(this.drafter(given, null, context), false);
  }

  /**
   * Computes the generated fields. A fraction is truncated without a warning, since the definition asks for an INTEGER.
   *
   * To verify a row, pass it as `stored`. Older releases truncated a nearly whole number where we round it, and such a
   * row must not be reported as corrupt.
   */
  private generate(given: Document, checks: boolean, stored?: Document): Document {
    let document = given;
    for (const { path, field, compute } of this.generated) {
      const computed = compute(document);
      const found = stored && field.type === 'integer' ? getPath(stored, path) : undefined;
      const wasTruncated = found !== undefined && found === tryCast(computed, 'integer');
      const convert = (): Value =>
        field.declared && computed !== null ? this.keep(computed, field, path) : this.convert(computed, field, path);
      const value = wasTruncated ? found : convert();
      if (value === null && field.notNull && checks) throw this.missing(path);
      if (path.length === 1 || isDocument(getPath(document, path.slice(0, -1))))
        document = withPath(document, path, value) as Document;
    }
    return document;
  }

  private convert(value: Value, field: Field, path: Path, onFraction?: OnFraction): Value {
    const { type, exact, numeric } = field;
    if (isSizedType(type)) return castToSized(value, type, field, { table: this.table.name, path: formatPath(path) });
    if (numeric && value !== null) return withNumericAffinity(value);
    const number = (exact || type === 'integer') && typeof value === 'string' ? numberFromText(value) : value;
    if (type === 'integer' && typeof number === 'number' && Number.isFinite(number) && !Number.isInteger(number)) {
      const whole = nearbyWhole(number);
      if (whole !== undefined) return whole;
      onFraction?.({ number, table: this.table.name, path: formatPath(path) });
    }
    if (type === 'integer' && value instanceof Decimal && value.scale > 0)
      onFraction?.({ number: value.toNumber(), table: this.table.name, path: formatPath(path) });
    const converted = exact && typeof number === 'bigint' ? number : tryCast(value, type);
    if (converted !== undefined) return converted;
    throw new GenmaiError('TYPE', `${cannotCast(value, type)}, for ${formatPath(path)} of table "${this.table.name}"`, {
      table: this.table.name,
      path: formatPath(path),
    });
  }

  private keep(value: Exclude<Value, null>, field: Field, path: Path): Value {
    if (isSizedType(field.type)) return this.convert(value, field, path);
    return convertLosslessly(value, field) ?? raise(lossError(value, field.type, this.table.name, formatPath(path)));
  }

  private compileRule(expression: Expression, shape?: Shape, field?: Field): Evaluator {
    const term = assignedTo(field, bindRule(shape ? 'a CHECK' : 'a DEFAULT', expression, shape));
    this.immediate &&= isImmediate(term);
    return compile(term);
  }

  /**
   * Declared fields come first, in their order. A missing field becomes NULL at the top level, and stays absent below.
   */
  private compileShape({ fields, open }: Shape, parent: Path, checks: boolean): Conformer {
    if (fields.length === 0) return (document) => document;
    const declared = new Set(fields.map((field) => field.name));
    const rules = fields.map((field) => this.compileField(field, [...parent, field.name], checks));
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
    checks: boolean,
  ): (value: Value | undefined, serial: Value, context: WriteContext) => Value | undefined {
    // Ignore any value given for a generated field, so that a document can be read and then written back.
    if (field.generated) return () => null;
    const { notNull, autoIncrement } = field;
    const expression = defaultOf(field);
    const fallback = expression && this.compileRule(expression, undefined, field);
    const inner = field.shape && this.compileShape(field.shape, path, checks);
    return (given, serial, context) => {
      let value = given === undefined ? fallback?.(NO_ROW, context) : given;
      if (autoIncrement !== undefined) value ??= serial;
      if (value === undefined || value === null) {
        if (checks && (notNull || autoIncrement !== undefined)) throw this.missing(path);
        return value;
      }
      // The DEFAULT of a column from SQLite's dialect follows SQLite's rules, whichever statement uses it.
      const isLossless = context.isLossless || (given === undefined && field.declared !== undefined);
      // Drizzle's statements reject real fractions, but treat a rounding error, as in 19.99 * 100, as a whole number.
      const mayRound = context.onFraction === refuseFraction && field.type === 'integer' && typeof value === 'number';
      const converted =
        isLossless && !mayRound ? this.keep(value, field, path) : this.convert(value, field, path, context.onFraction);
      return inner === undefined ? converted : inner(converted as Document, serial, context);
    };
  }

  private missing(path: Path): GenmaiError {
    const details = { table: this.table.name, constraint: 'NOT NULL', path: formatPath(path) };
    return new GenmaiError(
      'CONSTRAINT',
      `${details.path} of table "${details.table}" is NOT NULL, and the row has no value for it`,
      { ...details, violation: 'notNull', fields: [path.join('.')] },
    );
  }

  private undeclared(path: Path, known: Iterable<string>): GenmaiError {
    const details = { table: this.table.name, path: formatPath(path) };
    const hint =
      didYouMean(String(path.at(-1)), known) || '; declare it, or end the list of fields with "..." to allow any';
    return new GenmaiError('NOT_FOUND', `no field named "${details.path}" in table "${details.table}"${hint}`, details);
  }
}
