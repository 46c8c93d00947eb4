/**
 * Lowers one definition at a time, and records its caveats and assumptions. They become notes after all the rows have
 * been read, when it is known which assumptions held.
 */

import { isUnsupported } from '../destination.js';
import type { ScriptTarget } from '../script-target.js';
import { lowerQuery } from './lower/queries.js';
import type { Lowering, NamedValue, PostgresScope } from './lower/typed.js';
import { type PostgresColumn, PostgresSchema } from './schema.js';

/**
 * Something that a definition assumes about the rows: either that a column's values were restored without loss, or a
 * named fact, such as those in `lower/json.ts`.
 */
export type Assumption = PostgresColumn | string;

export class PostgresDefinitions {
  readonly schema: PostgresSchema;
  private readonly lowered = new Map<string, Lowering>();
  /** The assumptions that some row has violated, each with the reason. */
  private readonly broken = new Map<Assumption, string>();

  constructor(readonly target: ScriptTarget) {
    this.schema = new PostgresSchema(target.notes);
  }

  /**
   * Creates a scope in which only `columns` are visible. A `rule` must be lowered exactly. A `query` may have caveats.
   */
  scope(kind: 'rule' | 'query', columns: readonly NamedValue[] = [], table = ''): PostgresScope {
    const lowering: Lowering = {
      schema: this.schema,
      isRule: kind === 'rule',
      caveats: new Set(),
      assumptions: new Set(),
      aliases: new Set(),
      used: new Set(),
      lowerQuery,
    };
    return { lowering, sources: [{ name: table, columns }], columns, commonTables: new Map() };
  }

  /** Lowers something that the rows depend on, so errors are thrown. Its caveats are recorded for the notes. */
  lower<Result>(what: string, scope: PostgresScope, lower: (scope: PostgresScope) => Result): Result {
    const result = lower(scope);
    // Several statements may share one description, so merge their caveats.
    const known = this.lowered.get(what) ?? scope.lowering;
    for (const caveat of scope.lowering.caveats) known.caveats.add(caveat);
    for (const assumption of scope.lowering.assumptions) known.assumptions.add(assumption);
    this.lowered.set(what, known);
    return result;
  }

  /** Lowers an optional definition. If it is unsupported, adds a note and returns `undefined`. */
  tryLower<Result>(what: string, scope: PostgresScope, lower: (scope: PostgresScope) => Result): Result | undefined {
    this.lowered.delete(what);
    try {
      return this.lower(what, scope, lower);
    } catch (error) {
      if (!isUnsupported(error)) throw error;
      this.target.leaveOut(what, error);
      return undefined;
    }
  }

  breakAssumption(assumption: Assumption, reason: () => string): void {
    if (!this.broken.has(assumption)) this.broken.set(assumption, reason());
  }

  /** Adds notes for the definitions that were kept but may behave differently. */
  noteDifferences(): void {
    const affected = new Map<string, Set<string>>();
    for (const [what, { caveats, assumptions }] of this.lowered) {
      const reasons = [...caveats, ...[...assumptions].flatMap((assumption) => this.broken.get(assumption) ?? [])];
      for (const reason of reasons) affected.set(reason, (affected.get(reason) ?? new Set<string>()).add(what));
    }
    for (const [reason, names] of affected)
      this.target.notes.add(`these may work differently, since ${reason}: ${[...names].join(', ')}`);
  }
}

/** Shortens SQL to one line, for a note. */
export function excerpt(text: string): string {
  const line = text.split(/\s+/).join(' ');
  return line.length > 90 ? `${line.slice(0, 90).toWellFormed()}…` : line;
}
