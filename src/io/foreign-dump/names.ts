import { type DumpTarget, quoteName } from './destination.js';

/** A set of names that must differ from each other: those of one table's columns, or those of all tables and indexes. */
export class UniqueNames {
  private readonly taken = new Set<string>();

  constructor(
    private readonly destination: DumpTarget,
    private readonly areColumns: boolean,
    private readonly notes: string[],
  ) {}

  /** Returns the quoted name. If it had to change and `what` describes its bearer, that is noted. */
  take(wanted: string, what?: string): string {
    const { destination } = this;
    let name = destination.legalName(wanted, '', this.areColumns);
    for (let i = 2; this.taken.has(destination.foldName(name)); i++)
      name = destination.legalName(wanted, `_${i}`, this.areColumns);
    this.taken.add(destination.foldName(name));
    if (name !== wanted && what !== undefined)
      this.notes.push(`${what} is named ${JSON.stringify(name)}, because ${destination.title} cannot take its name`);
    return quoteName(name);
  }
}
