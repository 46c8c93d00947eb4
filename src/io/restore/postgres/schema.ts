/** What the script has defined so far, in PostgreSQL's terms. Lowering takes its types from here. */

import { foldName } from '../../../parser/keywords.js';
import type { ConstraintDefinition, DomainStatement, PartitionBound, PostgresTypeName } from './grammar/tree.js';
import { arrayOf, builtInType, type PostgresType } from './types.js';

export interface PostgresColumn {
  name: string;
  /** The type that its values are read as. */
  declared: PostgresType;
  /** The type that expressions see. It is `other` where the stored values do not behave as the declared type. */
  type: PostgresType;
  /** It is a DECIMAL field here. */
  isDecimal?: boolean;
  /** Its values could not be computed. */
  isMissing?: boolean;
  notNull?: boolean;
  /** The expressions that a table which inherits it takes over. */
  default?: string;
  generated?: string;
}

/** A table or a view. */
export interface PostgresRelation {
  /** Its name here, which differs from PostgreSQL's if another name is the same but for case. */
  name: string;
  readonly columns: PostgresColumn[];
  primaryKey?: readonly string[];
  checks: ConstraintDefinition[];
  /** The tables that inherit from it. */
  readonly children: PostgresRelation[];
  partitionKey?: readonly string[];
  partition?: { readonly parent: PostgresRelation; readonly bound: PartitionBound };
  /** It was there before the script. */
  readonly existed?: boolean;
}

/** The table that holds the rows of a relation, which for a partition is the partitioned table. */
export function storeOf(relation: PostgresRelation): PostgresRelation {
  return relation.partition === undefined ? relation : storeOf(relation.partition.parent);
}

export class PostgresSchema {
  readonly relations = new Map<string, PostgresRelation>();
  readonly enums = new Map<string, string[]>();
  readonly domains = new Map<string, DomainStatement>();
  /** The collations that the script creates. Those may make different texts equal. */
  readonly collations = new Set<string>();
  private readonly names = new Map<string, string>();
  private readonly takenNames = new Set<string>();

  constructor(private readonly notes: Set<string>) {}

  /** Our name for a table, view, index or sequence. Ours ignore case, so `"User"` and `user` cannot both keep theirs. */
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

  /** The domain that a type names, and then the domains that it is based on. */
  domainsOf({ name }: PostgresTypeName): DomainStatement[] {
    const domain = this.domains.get(name);
    return domain === undefined ? [] : [domain, ...this.domainsOf(domain.column.type)];
  }
}
