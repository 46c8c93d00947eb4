import type { Table } from '../../catalog/table.js';
import type { ConflictAction, Insert } from '../../parser/ast.js';
import { ConflictRules } from '../../table/conflict-rules.js';
import type { Execution } from '../execution.js';

export interface PolicyOptions extends Pick<Insert, 'sqlite' | 'orAction'> {
  /**
   * The statement specifies rowids for a table that otherwise generates them, so two rows may conflict on the rowid.
   */
  readonly namesRowid?: boolean;
}

/** How one INSERT or UPDATE handles conflicts, and values that would be changed by conversion to their field's type. */
export class WritePolicy {
  private readonly rules = new Map<ConflictAction | undefined, ConflictRules | undefined>();
  private readonly ownRules: ConflictRules | undefined;

  constructor(
    private readonly table: Table,
    private readonly options: PolicyOptions,
  ) {
    this.ownRules = this.rulesFor(options.orAction);
  }

  /** In a trigger, the action of the statement that fired it overrides this statement's. */
  actionIn({ outerAction }: Execution): ConflictAction | undefined {
    return outerAction ?? this.options.orAction;
  }

  /** Call this at the start of a run. Returns the conflict rules, or `undefined` if every conflict simply aborts. */
  begin(execution: Execution): ConflictRules | undefined {
    execution.setLossless(this.options.sqlite === true);
    const { outerAction } = execution;
    if (outerAction === undefined) return this.ownRules;
    if (!this.rules.has(outerAction)) this.rules.set(outerAction, this.rulesFor(outerAction));
    return this.rules.get(outerAction);
  }

  private rulesFor(action: ConflictAction | undefined): ConflictRules | undefined {
    return this.options.namesRowid ? new ConflictRules(this.table, action) : ConflictRules.of(this.table, action);
  }
}
