/** Statements as SQL. The catalog stores its definitions in this form. */
import type { Path } from '../document/path.js';
import type { Assignment, Delete, Insert, OnConflict, Update } from './ast.js';
import { PRECEDENCE } from './precedence.js';
import { phrase, printName, printNames, printPath, printPaths } from './print-literal.js';
import {
  printAlias,
  printClause,
  printExpression,
  printItems,
  printList,
  printPaging,
  printQuery,
  printWith,
} from './print-query.js';
import type {
  Alteration,
  Constraint,
  CreateSequence,
  Field,
  FieldChange,
  KeyPart,
  Shape,
  Statement,
} from './schema-ast.js';

export function printStatement(statement: Statement): string {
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
      return phrase('EXPLAIN', statement.analyze && 'ANALYZE', printStatement(statement.statement));
    case 'createTable': {
      const { definition, query } = statement;
      return phrase(
        'CREATE TABLE',
        newName(statement),
        query ? `AS ${printQuery(query)}` : printShape(definition, definition.constraints),
      );
    }
    case 'createIndex':
      return phrase(
        'CREATE',
        statement.unique && 'UNIQUE',
        'INDEX',
        newName(statement),
        'ON',
        printName(statement.table),
        printKeyParts(statement.parts),
      );
    case 'createSequence':
      return phrase('CREATE SEQUENCE', newName(statement), printSequenceOptions(statement));
    case 'createView':
      return phrase(
        'CREATE',
        statement.orReplace && 'OR REPLACE',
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
        printName(statement.name),
        statement.cascade && 'CASCADE',
      );
    case 'alterTable':
      return `ALTER TABLE ${printName(statement.table)} ${statement.alterations.map(printAlteration).join(', ')}`;
    case 'reindex':
      return phrase('REINDEX', newName(statement));
    case 'begin':
      return phrase('BEGIN', statement.readOnly && 'READ ONLY');
    case 'commit':
      return 'COMMIT';
    case 'rollback':
      return 'ROLLBACK';
    case 'savepoint':
      return `SAVEPOINT ${printName(statement.name)}`;
    case 'release':
      return `RELEASE ${printName(statement.name)}`;
    case 'rollbackTo':
      return `ROLLBACK TO ${printName(statement.name)}`;
  }
}

function printWrite(write: Insert | Update | Delete): string {
  const target = phrase(printName(write.table), printAlias(write.alias));
  if (write.kind === 'insert') {
    const { source } = write;
    const rows =
      source.kind === 'query'
        ? printQuery(source)
        : `VALUES ${source.rows.map((row) => (row.kind === 'tuple' ? `(${printList(row.values)})` : printExpression(row))).join(', ')}`;
    return phrase(
      'INSERT INTO',
      target,
      printPaths(write.columns),
      rows,
      write.onConflict && printOnConflict(write.onConflict),
    );
  }
  const which = phrase(printClause('WHERE', write.where), printPaging(write));
  if (write.kind === 'delete') return phrase('DELETE FROM', target, which);
  return phrase(
    'UPDATE',
    target,
    write.successors ? `SET * = ${printExpression(write.successors)}` : printAssignments(write.set),
    write.unset && `UNSET ${write.unset.map(printPath).join(', ')}`,
    which,
  );
}

function printAssignments(assignments: readonly Assignment[] | undefined): string {
  return assignments === undefined
    ? ''
    : `SET ${assignments.map(({ path, value }) => `${printPath(path)} = ${printExpression(value)}`).join(', ')}`;
}

function printOnConflict({ target, action, set, where }: OnConflict): string {
  return phrase('ON CONFLICT', printPaths(target), 'DO', action, printAssignments(set), printClause('WHERE', where));
}

function printShape({ fields, open }: Shape, constraints: readonly Constraint[] = []): string {
  return `(${[...fields.map((field) => printField(field)), ...(open ? ['...'] : []), ...constraints.map((each) => printConstraint(each))].join(', ')})`;
}

function printField(field: Field, parent: Path = []): string {
  const { start, step } = field.autoIncrement ?? {};
  return phrase(
    printPath([...parent, field.name]),
    field.type === 'object' ? printShape(field.shape ?? { fields: [], open: true }) : printType(field),
    field.notNull && 'NOT NULL',
    field.default && `DEFAULT ${printDefault(field.default)}`,
    field.autoIncrement && `AUTO_INCREMENT${start === 1n && step === 1n ? '' : `(${start}, ${step})`}`,
  );
}

function printType({ type, json }: Pick<Field, 'type' | 'json'>): string {
  return json ? 'JSON' : type.toUpperCase();
}

function printDefault(expression: NonNullable<Field['default']>): string {
  return printExpression(expression, PRECEDENCE['||']);
}

export function printKeyParts(parts: readonly KeyPart[]): string {
  return `(${parts.map(({ path, each, descending }) => phrase(printPath(path) + (each ? '[*]' : ''), descending && 'DESC')).join(', ')})`;
}

/** `inline` gives the form that stands beside a field. */
function printConstraint(constraint: Constraint, inline = false): string {
  const name = constraint.name !== undefined && `CONSTRAINT ${printName(constraint.name)}`;
  if (constraint.kind === 'check') return phrase(name, `CHECK (${printExpression(constraint.condition)})`);
  if (constraint.kind !== 'foreignKey') {
    const parts = inline ? constraint.parts[0].descending && 'DESC' : printKeyParts(constraint.parts);
    return phrase(
      name,
      constraint.kind === 'unique' ? 'UNIQUE' : 'PRIMARY KEY',
      parts,
      constraint.index !== undefined && `USING INDEX ${printName(constraint.index)}`,
    );
  }
  const { paths, parent, parentPaths, onDelete, onUpdate } = constraint;
  return phrase(
    name,
    !inline && `FOREIGN KEY ${printPaths(paths)}`,
    'REFERENCES',
    printName(parent),
    printPaths(parentPaths),
    onDelete !== 'NO ACTION' && `ON DELETE ${onDelete}`,
    onUpdate !== 'NO ACTION' && `ON UPDATE ${onUpdate}`,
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
    case 'addConstraint':
      return `ADD ${printConstraint(alteration.constraint)}`;
    case 'dropConstraint':
      return phrase('DROP CONSTRAINT', alteration.ifExists && 'IF EXISTS', printName(alteration.name));
    case 'restart':
      return phrase('RESTART', alteration.key && 'KEY', `WITH ${alteration.next}`);
  }
}

function printFieldChange(change: FieldChange): string {
  if (change.type !== undefined) return `TYPE ${printType({ type: change.type, json: change.json })}`;
  if (change.notNull !== undefined) return `${change.notNull ? 'SET' : 'DROP'} NOT NULL`;
  return change.default ? `SET DEFAULT ${printDefault(change.default)}` : 'DROP DEFAULT';
}
