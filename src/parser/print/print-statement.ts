/** Prints statements as SQL in our dialect. The catalog stores definitions in this form. */

import type { Path } from '../../document/path.js';
import { formatType, type TypeSize } from '../../document/sized-types.js';
import type { Value } from '../../document/value.js';
import {
  type Assignment,
  type Delete,
  expressionOf,
  type Insert,
  type KeyPart,
  type OnConflict,
  type Update,
} from '../ast.js';
import { PRECEDENCE } from '../precedence.js';
import type {
  Alteration,
  Constraint,
  CreateSequence,
  Field,
  FieldAlteration,
  Shape,
  StatementNode,
} from '../schema-ast.js';
import { phrase, printName, printNames, printPath, printPaths, printValue } from './print-literal.js';
import {
  printAlias,
  printClause,
  printCollation,
  printExpression,
  printFrom,
  printIndexHint,
  printInSchema,
  printItems,
  printList,
  printPaging,
  printQuery,
  printWith,
} from './print-query.js';

export function printStatement(statement: StatementNode): string {
  const newName = ({ name, ifNotExists }: { name?: string; ifNotExists?: boolean }): string =>
    phrase(ifNotExists && 'IF NOT EXISTS', name !== undefined && printName(name));
  switch (statement.kind) {
    case 'query':
      return printQuery(statement);
    case 'insert':
    case 'update':
    case 'delete':
      return phrase(
        printWith(statement.with),
        printWrite(statement),
        statement.returning && `RETURNING ${printItems(statement.returning)}`,
      );
    case 'explain':
      return phrase(
        'EXPLAIN',
        statement.tree && 'QUERY PLAN',
        statement.analyze && 'ANALYZE',
        printStatement(statement.statement),
      );
    case 'createTable': {
      const { definition, query } = statement;
      return phrase(
        'CREATE',
        statement.temporary && 'TEMPORARY',
        'TABLE',
        newName(statement),
        query ? `AS ${printQuery(query)}` : printShape(definition, definition.constraints),
        !query && definition.reusesIds && 'REUSE IDS',
        [definition.withoutRowid && 'WITHOUT ROWID', definition.strict && 'STRICT'].filter(Boolean).join(', '),
      );
    }
    case 'createIndex':
      return phrase(
        'CREATE',
        statement.unique && 'UNIQUE',
        statement.fulltext && 'FULLTEXT',
        'INDEX',
        newName(statement),
        'ON',
        printName(statement.table),
        printKeyParts(statement.parts),
        printOptions(statement.fulltext ?? {}),
        printClause('WHERE', statement.condition),
      );
    case 'createTrigger':
      return phrase(
        'CREATE',
        statement.temporary && 'TEMPORARY',
        statement.force && 'FORCE',
        'TRIGGER',
        newName(statement),
        statement.timing,
        statement.event,
        statement.paths && `OF ${statement.paths.map(printPath).join(', ')}`,
        `ON ${printName(statement.table)}`,
        statement.condition && `WHEN (${printExpression(statement.condition)})`,
        `BEGIN ${statement.body.map((each) => `${printStatement(each)}; `).join('')}END`,
      );
    case 'truncate':
      return phrase(
        'TRUNCATE TABLE',
        statement.tables.map((name) => printInSchema(name, statement.schema)).join(', '),
        statement.restart && 'RESTART IDENTITY',
        statement.cascade && 'CASCADE',
      );
    case 'createSequence':
      return phrase('CREATE SEQUENCE', newName(statement), printSequenceOptions(statement));
    case 'createView':
      return phrase(
        'CREATE',
        statement.orReplace && 'OR REPLACE',
        statement.temporary && 'TEMPORARY',
        statement.force && 'FORCE',
        'VIEW',
        newName(statement),
        printNames(statement.columns),
        'AS',
        printQuery(statement.query),
      );
    case 'drop':
      return phrase(
        'DROP',
        statement.type.toUpperCase(),
        statement.ifExists && 'IF EXISTS',
        [statement.name, ...(statement.others ?? [])].map((name) => printInSchema(name, statement.schema)).join(', '),
        statement.cascade && 'CASCADE',
      );
    case 'alterTable':
      return phrase(
        'ALTER TABLE',
        statement.ifExists && 'IF EXISTS',
        printInSchema(statement.table, statement.schema),
        statement.alterations.map(printAlteration).join(', '),
      );
    case 'alterObject': {
      const { type, ifExists, name, change } = statement;
      const action =
        change.kind === 'rename' ? `RENAME TO ${printName(change.to)}` : `SET SQLITE_TEXT ${printValue(change.text)}`;
      return phrase(
        'ALTER',
        type.toUpperCase(),
        ifExists && 'IF EXISTS',
        printInSchema(name, statement.schema),
        action,
      );
    }
    case 'reindex':
    case 'analyze':
      return phrase(statement.kind.toUpperCase(), newName(statement));
    case 'begin':
      return phrase('BEGIN', statement.readOnly && 'READ ONLY');
    case 'commit':
      return 'COMMIT';
    case 'rollback':
      return 'ROLLBACK';
    case 'vacuum':
      return 'VACUUM';
    case 'pragma':
      return phrase(
        'PRAGMA',
        printName(statement.name),
        statement.value !== undefined && `= ${printValue(statement.value)}`,
      );
    case 'setConstraints':
      return `SET CONSTRAINTS ${statement.names?.map(printName).join(', ') ?? 'ALL'} ${statement.deferred ? 'DEFERRED' : 'IMMEDIATE'}`;
    case 'savepoint':
      return `SAVEPOINT ${printName(statement.name)}`;
    case 'release':
      return `RELEASE ${printName(statement.name)}`;
    case 'rollbackTo':
      return `ROLLBACK TO ${printName(statement.name)}`;
  }
}

function printWrite(write: Insert | Update | Delete): string {
  const target = phrase(
    printInSchema(write.table, write.schema),
    printAlias(write.alias),
    write.kind !== 'insert' && printIndexHint(write.indexedBy),
  );
  if (write.kind === 'insert') {
    const { source } = write;
    const rows =
      source.kind === 'query'
        ? printQuery(source)
        : `VALUES ${source.rows.map((row) => (row.kind === 'tuple' ? `(${printList(row.values)})` : printExpression(row))).join(', ')}`;
    const shorthand = write.onConflict?.find((clause) => clause.shorthand);
    return phrase(
      write.sqlite && 'SQLITE',
      'INSERT',
      write.orAction && `OR ${write.orAction}`,
      shorthand && (shorthand.action === 'NOTHING' ? 'OR IGNORE' : 'OR REPLACE'),
      'INTO',
      target,
      printPaths(write.columns),
      rows,
      ...(write.onConflict ?? []).map((clause) => clause !== shorthand && printOnConflict(clause)),
    );
  }
  const which = phrase(
    write.from && `${write.kind === 'delete' ? 'USING' : 'FROM'} ${printFrom(write.from)}`,
    printClause('WHERE', write.where),
    printPaging(write),
  );
  if (write.kind === 'delete') return phrase('DELETE FROM', target, which);
  return phrase(
    write.sqlite && 'SQLITE',
    'UPDATE',
    write.orAction && `OR ${write.orAction}`,
    target,
    write.successors ? `SET * = ${printExpression(write.successors)}` : printAssignments(write.set),
    write.unset && `UNSET ${write.unset.map(printPath).join(', ')}`,
    which,
  );
}

function printAssignments(assignments: readonly Assignment[] | undefined): string {
  return assignments === undefined
    ? ''
    : `SET ${assignments.map(({ paths, value }) => `${paths.length === 1 ? printPath(paths[0]) : printPaths(paths)} = ${printExpression(value)}`).join(', ')}`;
}

function printOptions(options: Readonly<Record<string, Value>>): string {
  const list = Object.entries(options).map(([name, value]) => `${printName(name)} = ${printValue(value)}`);
  return list.length === 0 ? '' : `WITH (${list.join(', ')})`;
}

function printOnConflict({ target, condition, constraint, action, set, where }: OnConflict): string {
  return phrase(
    'ON CONFLICT',
    target && printKeyParts(target),
    printClause('WHERE', condition),
    constraint !== undefined && `ON CONSTRAINT ${printName(constraint)}`,
    'DO',
    action,
    printAssignments(set),
    printClause('WHERE', where),
  );
}

function printShape({ fields, open }: Shape, constraints: readonly Constraint[] = []): string {
  return `(${[...fields.map((field) => printField(field)), ...(open ? ['...'] : []), ...constraints.map((each) => printConstraint(each))].join(', ')})`;
}

function printField(field: Field, parent: Path = []): string {
  const { start, step } = field.autoIncrement ?? {};
  return phrase(
    printPath([...parent, field.name]),
    field.type === 'object' ? printShape(field.shape ?? { fields: [], open: true }) : printType(field),
    printCollation(field.collation),
    field.generated && `GENERATED ALWAYS AS (${printExpression(field.generated)}) STORED`,
    field.notNull && phrase('NOT NULL', field.onNull && `ON CONFLICT ${field.onNull}`),
    field.default && `DEFAULT ${printDefault(field.default)}`,
    field.autoIncrement && `AUTO_INCREMENT${start === 1n && step === 1n ? '' : `(${start}, ${step})`}`,
    printDeclaration(field),
  );
}

function printDeclaration({ declared, numeric }: Field): string {
  if (declared === undefined) return '';
  const fallback = declared.default !== undefined && `DEFAULT ${printValue(declared.default)}`;
  return `DECLARED (${phrase(printValue(declared.type), numeric && 'NUMERIC', declared.virtual && 'VIRTUAL', declared.nullable && 'NULL', fallback)})`;
}

export function printType(field: Pick<Field, 'type' | keyof TypeSize | 'json' | 'exact'>): string {
  if (field.json) return 'JSON';
  return field.exact ? 'NUMBER' : formatType(field.type, field);
}

function printDefault(expression: NonNullable<Field['default']>): string {
  return printExpression(expression, PRECEDENCE['||']);
}

export function printKeyParts(parts: readonly KeyPart[]): string {
  return `(${parts.map(printKeyPart).join(', ')})`;
}

function printKeyPart(part: KeyPart): string {
  const { expression, collation, descending, weight } = part;
  const text = printExpression(expressionOf(part));
  return phrase(
    expression === undefined || expression.kind === 'call' ? text : `(${text})`,
    printCollation(collation),
    descending && 'DESC',
    weight !== undefined && `WEIGHT ${printValue(weight)}`,
  );
}

/** With `inline`, prints the form that goes in a field's definition. */
export function printConstraint(constraint: Constraint, inline = false): string {
  const name = constraint.name !== undefined && `CONSTRAINT ${printName(constraint.name)}`;
  if (constraint.kind === 'check') return phrase(name, `CHECK (${printExpression(constraint.condition)})`);
  if (constraint.kind !== 'foreignKey') {
    const parts = inline ? constraint.parts[0].descending && 'DESC' : printKeyParts(constraint.parts);
    return phrase(
      name,
      constraint.kind === 'unique' ? 'UNIQUE' : 'PRIMARY KEY',
      parts,
      constraint.onConflict && `ON CONFLICT ${constraint.onConflict}`,
      constraint.index !== undefined && `USING INDEX ${printName(constraint.index)}`,
    );
  }
  const { paths, parent, parentPaths, onDelete, onUpdate, deferred } = constraint;
  return phrase(
    name,
    !inline && `FOREIGN KEY ${printPaths(paths)}`,
    'REFERENCES',
    constraint.lazy && 'IF EXISTS',
    printName(parent),
    printPaths(parentPaths),
    onDelete !== 'NO ACTION' && `ON DELETE ${onDelete}`,
    onUpdate !== 'NO ACTION' && `ON UPDATE ${onUpdate}`,
    deferred && 'DEFERRABLE INITIALLY DEFERRED',
    constraint.deferrable && 'DEFERRABLE',
  );
}

function printSequenceOptions({ increment, min, max, start, cache, cycle }: CreateSequence): string {
  const option = (words: string, value: bigint | undefined): string | false =>
    value !== undefined && `${words} ${value}`;
  return phrase(
    option('INCREMENT BY', increment),
    option('MINVALUE', min),
    option('MAXVALUE', max),
    option('START WITH', start),
    option('CACHE', cache),
    cycle && 'CYCLE',
  );
}

function printAlteration(alteration: Alteration): string {
  switch (alteration.kind) {
    case 'renameTable':
      return `RENAME TO ${printName(alteration.to)}`;
    case 'renameField':
      return `RENAME COLUMN ${printPath(alteration.path)} TO ${printName(alteration.to)}`;
    case 'addField':
      return phrase(
        'ADD COLUMN',
        alteration.ifNotExists && 'IF NOT EXISTS',
        printField(alteration.field, alteration.parent),
        ...alteration.constraints.map((each) => printConstraint(each, true)),
      );
    case 'dropField':
      return phrase('DROP COLUMN', alteration.ifExists && 'IF EXISTS', printPath(alteration.path));
    case 'changeField':
      return `ALTER COLUMN ${printPath(alteration.path)} ${printFieldChange(alteration.change)}`;
    case 'redefineField':
      return `ALTER COLUMN ${printPath(alteration.path)} TO ${alteration.written}`;
    case 'addConstraint':
      return `ADD ${printConstraint(alteration.constraint)}`;
    case 'dropConstraint':
      return phrase('DROP CONSTRAINT', alteration.ifExists && 'IF EXISTS', printName(alteration.name));
    case 'restart':
      return phrase('RESTART', alteration.key && 'KEY', `WITH ${alteration.next}`);
  }
}

function printFieldChange(change: FieldAlteration): string {
  if (change.type !== undefined)
    return phrase(
      'TYPE',
      printType({ ...change, type: change.type }),
      printCollation(change.collation),
      printClause('USING', change.using),
    );
  if (change.notNull !== undefined) return `${change.notNull ? 'SET' : 'DROP'} NOT NULL`;
  return change.default ? `SET DEFAULT ${printDefault(change.default)}` : 'DROP DEFAULT';
}
