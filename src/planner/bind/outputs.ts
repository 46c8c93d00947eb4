/** Finds a name among the columns that the sources of a SELECT give. */

import type { Table } from '../../catalog/table.js';
import { getStep } from '../../document/path.js';
import { descend } from '../../expression/bind.js';
import { application, type Operation, type Term, typeOf, unify } from '../../expression/term.js';
import type { Expression } from '../../parser/ast.js';
import { foldName } from '../../parser/keywords.js';
import { GenmaiError } from '../../runtime/errors.js';
import { notFound } from '../../runtime/suggest.js';

/** One thing that `*` gives: a named value, or the fields of a document that are not known before it is read. */
export type Output = { readonly name: string; readonly term: Term; readonly element?: true } | OpenOutput;

/** `table` is known where the document comes straight from one. */
export interface OpenOutput {
  readonly name?: undefined;
  readonly term: Term;
  readonly except: ReadonlySet<string>;
  readonly table?: Table;
}

/** The term for a name among some outputs, looking at either the named ones or the open ones. */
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
  return found.length === 0 ? undefined : open ? descend(found[0].term, [name]) : found[0].term;
}

/** The spelling of the one named output that differs from a name only in case, if no output is open. */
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

/** The field of an open row where the row has it, and another term where it does not. */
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
