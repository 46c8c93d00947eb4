/** Lowers one definition at a time, and keeps what its notes will have to say once the rows have been read. */

import { isUnsupported } from '../destination.js';
import type { ScriptTarget } from '../script-target.js';
import { lowerQuery } from './lower/queries.js';
import type { Lowering, NamedValue, PostgresScope } from './lower/typed.js';
import { type PostgresColumn, PostgresSchema } from './schema.js';

/** What a definition takes for granted about the rows: that a column's values are whole, or a fact from `lower/json.ts`. */
export type Assumption = PostgresColumn | string;

export class PostgresDefinitions {
  readonly schema: PostgresSchema;
  private readonly lowered = new Map<string, Lowering>();
  /** The assumptions that some row has broken, each with the reason. */
  private readonly broken = new Map<Assumption, string>();

  constructor(readonly target: ScriptTarget) {
    this.schema = new PostgresSchema(target.notes);
  }

  /** A scope for an expression that sees only some columns. A `rule` must be exact, where a `query` may have caveats. */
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

  /** Lowers something that the rows depend on, and keeps its caveats for the notes. */
  lower<Result>(what: string, scope: PostgresScope, lower: (scope: PostgresScope) => Result): Result {
    const result = lower(scope);
    // Several statements may go by one description.
    const known = this.lowered.get(what) ?? scope.lowering;
    for (const caveat of scope.lowering.caveats) known.caveats.add(caveat);
    for (const assumption of scope.lowering.assumptions) known.assumptions.add(assumption);
    this.lowered.set(what, known);
    return result;
  }

  /** Returns what `lower` makes, or names the definition in a note and returns `undefined`. */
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

  /** Names the definitions that were kept, but may not mean just what they meant. */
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

/** Some SQL on one line, for a note. */
export function excerpt(text: string): string {
  const line = text.split(/\s+/).join(' ');
  return line.length > 90 ? `${line.slice(0, 90).toWellFormed()}…` : line;
}
