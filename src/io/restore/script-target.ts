/** What a script's reader works with: the destination, plus methods to create tables and add rows. */

import { foldName } from '../../parser/keywords.js';
import type { Alteration, CreateTable } from '../../parser/schema-ast.js';
import { dropBroken, nameAffected } from './check-definitions.js';
import { createTable } from './create-table.js';
import { RestoreDestination } from './destination.js';
import { checkForeignKeys } from './loosen.js';
import { ScriptRows } from './script-rows.js';

export class ScriptTarget extends RestoreDestination {
  readonly rows = new ScriptRows(this);

  protected flush(): Promise<void> {
    return this.rows.flush();
  }

  async createTable(table: CreateTable): Promise<void> {
    await this.rows.flush();
    if ((await this.catalog()).find(table.name) === undefined) this.adopt(table.name);
    const fields = table.definition.fields.map((field) => this.loosen(table.name, field));
    await createTable(this, { ...table, definition: { ...table.definition, fields } });
  }

  /** Runs the checks that need the whole schema, and drops or reports whatever does not work. */
  async finish(): Promise<void> {
    await this.rows.flush();
    await this.followFormerKeys();
    const catalog = await this.catalog();
    for (const reference of [
      ...catalog.dangling,
      ...catalog.unresolved.filter(({ child }) => this.hasMade(child.name)),
    ]) {
      const { name = '' } = reference.constraint;
      await this.run({
        kind: 'alterTable',
        table: reference.child.name,
        alterations: [{ kind: 'dropConstraint', name }],
      });
      this.leaveOut(`foreign key ${name}`, catalog.danglingError(reference));
    }
    await checkForeignKeys(this);
    await dropBroken(this);
    for (const note of this.findings.loose.values()) this.notes.add(note);
    await nameAffected(this);
  }

  /**
   * A foreign key with no column list refers to its parent's primary key. If that key has become a UNIQUE constraint,
   * this lists its columns explicitly.
   */
  private async followFormerKeys(): Promise<void> {
    for (const { child, constraint } of (await this.catalog()).unresolved) {
      const parentPaths = this.formerKeys.get(foldName(constraint.parent));
      if (constraint.parentPaths !== undefined || parentPaths?.length !== constraint.paths.length) continue;
      const alterations: Alteration[] = [
        { kind: 'dropConstraint', name: constraint.name as string },
        { kind: 'addConstraint', constraint: { ...constraint, parentPaths } },
      ];
      await this.run({ kind: 'alterTable', table: child.name, alterations });
    }
  }
}
