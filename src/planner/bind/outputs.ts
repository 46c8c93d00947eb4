/** Looks up a name among the columns that the sources of a SELECT provide. */

import type { Table } from '../../catalog/table.js';
import { getStep } from '../../document/path.js';
import { descend } from '../../expression/bind.js';
import { application, type Operation, type Term, typeOf, unify } from '../../expression/term.js';
import type { Expression } from '../../parser/ast.js';
import { foldName } from '../../parser/keywords.js';
import { GenmaiError } from '../../runtime/errors.js';
import { notFound } from '../../runtime/suggest.js';

/** One item in the expansion of `*`: a named value, or a document whose fields are unknown until it is read. */
export type Output = { readonly name: string; readonly term: Term; readonly element?: true } | OpenOutput;

/** The undeclared fields of a document. `table` is set if the document comes directly from a table. */
export interface OpenOutput {
  readonly name?: undefined;
  readonly term: Term;
  readonly except: ReadonlySet<string>;
  readonly table?: Table;
}

/** Returns the term for a name. Searches the open outputs if `open` is true, and otherwise the named outputs. */
export function findOutput(outputs: readonly Output[], name: string, open: boolean): Term | undefined {
  let found = outputs.filter((output) =>
    output.name === undefined ? open && !output.except.has(name) : !open && output.name === name,
  );
  if (found.some((output) => 'element' in output)) found = found.filter((output) => 'element' in output);
  if (found.length > 1) {
    const why = open ? 'several open tables could have it' : 'several tables or columns have it';
    throw new GenmaiError(
      'MISUSE',
      `the name "${name}" is ambiguous, as ${why}; put a table's name or alias before it, as in t.${name}`,
    );
  }
  if (found.length === 0) return undefined;
  return open ? descend(found[0].term, [name]) : found[0].term;
}

/** Matches a name case-insensitively and returns its declared spelling, if that is unique and no output is open. */
export function spellingAmong(outputs: readonly Output[], name: string): string | undefined {
  if (outputs.some((output) => output.name === undefined)) return undefined;
  const fitting = new Set(
    outputs.flatMap((output) => (foldName(output.name ?? '') === foldName(name) ? output.name : [])),
  );
  return fitting.size === 1 ? [...fitting][0] : undefined;
}

export function findInAnyCase(outputs: readonly Output[], name: string): Term | undefined {
  const spelling = spellingAmong(outputs, name);
  return spelling === undefined ? undefined : findOutput(outputs, spelling, false);
}

export function mayBeNamed(output: Output, name: string): boolean {
  return output.name === undefined || foldName(output.name) === foldName(name);
}

export function openOutputs(outputs: readonly Output[], name: string): OpenOutput[] {
  return outputs.filter((output): output is OpenOutput => output.name === undefined && !output.except.has(name));
}

const FIELD_OR_ELSE: Operation = {
  type: ([, , fallback]) => unify(['any', typeOf(fallback)]),
  compile: ([holder, field, fallback], [, { source }]) => {
    const [name] = (source as Extract<Expression, { kind: 'path' }>).path;
    return (row, context) => {
      const document = holder(row, context);
      return (document === null || getStep(document, name) !== undefined ? field : fallback)(row, context);
    };
  },
};

/** Returns a term that reads the field from an open row if the row has it, and evaluates `fallback` otherwise. */
export function fieldOrElse(holders: readonly OpenOutput[], name: string, fallback: Term): Term {
  const source: Expression = { kind: 'path', path: [name] };
  return holders.reduceRight(
    (otherwise, { term }) =>
      application(`${name} OR ELSE`, FIELD_OR_ELSE, [term, { ...descend(term, [name]), source }, otherwise], source),
    fallback,
  );
}

export function requireOutput(outputs: readonly Output[], name: string, where: string): Term {
  const term = findOutput(outputs, name, false) ?? findOutput(outputs, name, true) ?? findInAnyCase(outputs, name);
  if (term === undefined)
    throw notFound(
      'field',
      name,
      outputs.flatMap((output) => output.name ?? []),
      where,
    );
  return term;
}
