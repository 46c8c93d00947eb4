import { type DumpTarget, quoteName } from './destination.js';

/** Allocates unique names within one namespace: either the columns of a table, or all tables, indexes and sequences. */
export class UniqueNames {
  private readonly taken = new Set<string>();

  constructor(
    private readonly destination: DumpTarget,
    private readonly areColumns: boolean,
    private readonly notes: string[],
  ) {}

  /** Returns a quoted, unique name. If it differs from `wanted` and `what` describes the object, adds a note. */
  take(wanted: string, what?: string): string {
    const { destination } = this;
    let name = destination.legalName(wanted, '', this.areColumns);
    for (let i = 2; this.taken.has(destination.foldName(name)); i++)
      name = destination.legalName(wanted, `_${i}`, this.areColumns);
    this.taken.add(destination.foldName(name));
    if (name !== wanted && what !== undefined)
      this.notes.push(
        `${what} is named ${JSON.stringify(name)}, because ${destination.title} does not allow its original name, or it is already in use`,
      );
    return quoteName(name);
  }
}
