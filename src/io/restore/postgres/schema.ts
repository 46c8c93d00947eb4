/** What the script has defined so far, in PostgreSQL's terms. Lowering looks up tables, columns and types here. */

import { foldName } from '../../../parser/keywords.js';
import type { ConstraintDefinition, DomainStatement, PartitionBound, PostgresTypeName } from './grammar/tree.js';
import { arrayOf, builtInType, type PostgresType } from './types.js';

export interface PostgresColumn {
  name: string;
  /** The declared type, which is used to parse the column's values. */
  declared: PostgresType;
  /** The type that expressions see. It is `other` if the stored values do not behave like the declared type. */
  type: PostgresType;
  /** Whether the column is stored in a DECIMAL field. */
  isDecimal?: boolean;
  /** Set for a generated column whose values could not be computed. */
  isMissing?: boolean;
  notNull?: boolean;
  /** The text of the column's expressions, kept for the tables that inherit it. */
  default?: string;
  generated?: string;
}

/** A table or a view. */
export interface PostgresRelation {
  /** The name in Genmai. It differs from PostgreSQL's if two names differ only in case. */
  name: string;
  readonly columns: PostgresColumn[];
  primaryKey?: readonly string[];
  checks: ConstraintDefinition[];
  /** The tables that inherit from this table. */
  readonly children: PostgresRelation[];
  partitionKey?: readonly string[];
  partition?: { readonly parent: PostgresRelation; readonly bound: PartitionBound };
  /** Whether the table existed before the restore. */
  readonly existed?: boolean;
}

/** Returns the table that stores a relation's rows. For a partition, that is the partitioned table. */
export function storeOf(relation: PostgresRelation): PostgresRelation {
  return relation.partition === undefined ? relation : storeOf(relation.partition.parent);
}

export class PostgresSchema {
  readonly relations = new Map<string, PostgresRelation>();
  readonly enums = new Map<string, string[]>();
  readonly domains = new Map<string, DomainStatement>();
  /** The collations that the script creates. They may treat different strings as equal. */
  readonly collations = new Set<string>();
  private readonly names = new Map<string, string>();
  private readonly takenNames = new Set<string>();

  constructor(private readonly notes: Set<string>) {}

  /**
   * Returns the Genmai name of a table, view, index or sequence. Genmai's names ignore case, so if the script has both
   * `"User"` and `user`, the second gets a suffix.
   */
  nameFor(name: string): string {
    let own = this.names.get(name);
    if (own !== undefined) return own;
    own = name;
    for (let count = 2; this.takenNames.has(foldName(own)); count++) own = `${name}_${count}`;
    if (own !== name) this.notes.add(`${name} is named ${own}, since names ignore case here`);
    this.names.set(name, own);
    this.takenNames.add(foldName(own));
    return own;
  }

  resolve({ name, sizes, isArray }: PostgresTypeName): PostgresType {
    if (isArray) return arrayOf(this.resolve({ name, sizes, isArray: false }));
    const labels = this.enums.get(name);
    if (labels !== undefined) return { family: 'enum', name, labels };
    const domain = this.domains.get(name)?.column;
    return domain === undefined ? builtInType(name, sizes) : this.collated(this.resolve(domain.type), domain.collation);
  }

  collated(type: PostgresType, collation: string | undefined): PostgresType {
    if (collation === undefined) return type;
    if (this.collations.has(collation)) return { family: 'other', name: `text in the collation ${collation}` };
    return { ...type, byCodePoint: ['C', 'POSIX', 'ucs_basic', 'C.utf8', 'pg_c_utf8'].includes(collation) };
  }

  /** Returns the domain that a type names, followed by the domains that it is based on. */
  domainsOf({ name }: PostgresTypeName): DomainStatement[] {
    const domain = this.domains.get(name);
    return domain === undefined ? [] : [domain, ...this.domainsOf(domain.column.type)];
  }
}
