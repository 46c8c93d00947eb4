/**
 * A dump writes each index, generated field and CHECK as the catalog stores it: in dialect 1, unless it is marked with
 * `dialect_2`. Running that text as a new definition would read it in dialect 2, which may compute other values or refuse
 * the dumped rows. So the rules of a dump are wrapped in `dialect_1`, which stores them as they are.
 *
 * A dump has no header to tell it from a script that a person wrote. It is recognised by its tables and indexes, which are
 * spelt exactly as the printer spells them.
 */

import { DIALECT_1 } from '../../expression/dialect.js';
import type { Expression, KeyPart } from '../../parser/ast.js';
import { parseDefinition } from '../../parser/parse.js';
import { printStatement } from '../../parser/print-statement.js';
import type { Constraint, Statement } from '../../parser/schema-ast.js';
import { GenmaiError } from '../../runtime/errors.js';
import { mapGenerated } from '../../schema/settle-rule.js';

export class DumpedRules {
  /** Whether the last CREATE TABLE was spelt as in a dump, where the indexes of a table follow it. */
  private isInDump = false;

  /** The text to run for a statement of the script. */
  keepingMeaning(text: string): string {
    const isTable = /^\s*CREATE\s+TABLE\b/i.test(text);
    if (!isTable && !(this.isInDump && /^\s*CREATE (UNIQUE )?INDEX /.test(text))) return text;
    const statement = parsePrinted(text.trim());
    if (isTable) this.isInDump = statement !== undefined;
    return statement === undefined ? text : printStatement(withRulesInDialect1(statement));
  }
}

/** The statement, if the text is exactly what the printer writes for it. */
function parsePrinted(text: string): Statement | undefined {
  try {
    const statement = parseDefinition(text);
    const printed = printStatement(statement);
    return text === printed || text === `${printed};` ? statement : undefined;
  } catch (error) {
    // Running the statement reports the error, with its place in the script.
    if (error instanceof GenmaiError) return undefined;
    throw error;
  }
}

function inDialect1(rule: Expression): Expression {
  return { kind: 'call', name: DIALECT_1, operands: [rule] };
}

function partInDialect1(part: KeyPart): KeyPart {
  return part.expression === undefined ? part : { ...part, expression: inDialect1(part.expression) };
}

function constraintInDialect1(constraint: Constraint): Constraint {
  return constraint.kind === 'check' ? { ...constraint, condition: inDialect1(constraint.condition) } : constraint;
}

function withRulesInDialect1(statement: Statement): Statement {
  if (statement.kind === 'createIndex') {
    const { parts, condition } = statement;
    return { ...statement, parts: parts.map(partInDialect1), condition: condition && inDialect1(condition) };
  }
  if (statement.kind !== 'createTable') return statement;
  const definition = mapGenerated(statement.definition, inDialect1);
  return { ...statement, definition: { ...definition, constraints: definition.constraints.map(constraintInDialect1) } };
}
