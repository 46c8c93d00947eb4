/**
 * A dump writes each index, generated field and CHECK as the catalog stores it: in edition 1, unless it is marked with
 * `edition_2`. Running that text as a new definition would read it in edition 2, which may compute other values or refuse
 * the dumped rows. So the rules of a dump are wrapped in `edition_1`, which stores them as they are.
 *
 * A dump has no header to tell it from a script that a person wrote. It is recognised by its tables and indexes, which are
 * spelt exactly as the printer spells them.
 */

import { EDITION_1 } from '../../expression/edition.js';
import type { Expression, KeyPart } from '../../parser/ast.js';
import { parseDefinition } from '../../parser/parse.js';
import { printStatement } from '../../parser/print/print-statement.js';
import type { Constraint, StatementNode } from '../../parser/schema-ast.js';
import { GenmaiError } from '../../runtime/errors.js';
import { mapGenerated } from '../../schema/stored-rule.js';

export class DumpedRules {
  /** Whether the last CREATE TABLE was spelt as in a dump, where the indexes of a table follow it. */
  private isInDump = false;

  /** The tree to run for a statement of the script. */
  keepingMeaning(text: string, statement: StatementNode): StatementNode {
    const isTable = statement.kind === 'createTable';
    if (!isTable && !(this.isInDump && statement.kind === 'createIndex')) return statement;
    const stored = parsePrinted(text.trim());
    if (isTable) this.isInDump = stored !== undefined;
    return stored === undefined ? statement : withRulesInEdition1(stored);
  }
}

/** The statement as the catalog would read it, if the text is exactly what the printer writes for it. */
function parsePrinted(text: string): StatementNode | undefined {
  try {
    const statement = parseDefinition(text);
    const printed = printStatement(statement);
    return text === printed || text === `${printed};` ? statement : undefined;
  } catch (error) {
    // The printer writes nothing that the catalog cannot read.
    if (error instanceof GenmaiError) return undefined;
    throw error;
  }
}

function inEdition1(rule: Expression): Expression {
  return { kind: 'call', name: EDITION_1, operands: [rule] };
}

function partInEdition1(part: KeyPart): KeyPart {
  return part.expression === undefined ? part : { ...part, expression: inEdition1(part.expression) };
}

function constraintInEdition1(constraint: Constraint): Constraint {
  return constraint.kind === 'check' ? { ...constraint, condition: inEdition1(constraint.condition) } : constraint;
}

function withRulesInEdition1(statement: StatementNode): StatementNode {
  if (statement.kind === 'createIndex') {
    const { parts, condition } = statement;
    return { ...statement, parts: parts.map(partInEdition1), condition: condition && inEdition1(condition) };
  }
  if (statement.kind !== 'createTable') return statement;
  const definition = mapGenerated(statement.definition, inEdition1);
  return { ...statement, definition: { ...definition, constraints: definition.constraints.map(constraintInEdition1) } };
}
