import { formatPath, type PathStep } from '../../document/path.js';
import { GenmaiError } from '../../runtime/errors.js';
import type { Awaitable } from '../../runtime/task.js';
import { isPromise } from '../../runtime/task.js';

interface Issue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

type Verdict<Output> = { readonly value: Output; readonly issues?: undefined } | { readonly issues: readonly Issue[] };

/** The part of the Standard Schema interface that Genmai uses. Zod, Valibot and ArkType schemas all implement it. */
export interface Schema<Output = unknown> {
  readonly '~standard': {
    readonly validate: (value: unknown) => Verdict<Output> | Promise<Verdict<Output>>;
  };
}

export function isSchema(candidate: unknown): candidate is Schema {
  return typeof (candidate as Schema | undefined)?.['~standard']?.validate === 'function';
}

/**
 * Returns the schema's output. If validation fails, throws an error with this `code` that names the first issue and its
 * path.
 */
export function validate<Output>(
  schema: Schema<Output>,
  value: unknown,
  code: 'TYPE' | 'CONSTRAINT',
  table?: string,
): Awaitable<Output> {
  const judge = (verdict: Verdict<Output>): Output => {
    if (verdict.issues === undefined) return verdict.value;
    const [issue] = verdict.issues;
    const path = formatPath(
      (issue?.path ?? []).map((step) => (typeof step === 'object' ? step.key : step) as PathStep),
    );
    const details = { cause: verdict.issues, ...(table && { table, constraint: 'schema' }), ...(path && { path }) };
    throw new GenmaiError(
      code,
      `the ${table ? 'document' : 'row'} does not fit the schema${path && ` at ${path}`}: ${issue?.message}`,
      details,
    );
  };
  const verdict = schema['~standard'].validate(value);
  return isPromise(verdict) ? verdict.then(judge) : judge(verdict);
}
