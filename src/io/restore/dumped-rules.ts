/**
 * Preserves the meaning of the stored expressions in Genmai's own dumps.
 *
 * A dump prints each index, generated field and CHECK as the catalog stores it, which is in edition 1 of the language
 * unless it is wrapped in `edition_2`. A new definition is read in edition 2, where the same text may compute other
 * values or reject the dumped rows. So the expressions of a dump are wrapped in `edition_1`, which stores them
 * unchanged.
 *
 * A dump need not have a header that distinguishes it from a handwritten script. It is recognised by its CREATE TABLE
 * and CREATE INDEX statements, which match the printer's output exactly.
 */

import { EDITION_1 } from '../../expression/edition.js';
import type { Expression, KeyPart } from '../../parser/ast.js';
import { parseDefinition } from '../../parser/parse.js';
import { printStatement } from '../../parser/print/print-statement.js';
import type { Constraint, StatementNode } from '../../parser/schema-ast.js';
import { GenmaiError } from '../../runtime/errors.js';
import { mapGenerated } from '../../schema/stored-rule.js';

export class DumpedRules {
  /** Whether the last CREATE TABLE looked like a dump's. In a dump, a table's indexes follow it. */
  private isInDump = false;

  /** Returns the tree to run in place of `statement`. */
  keepingMeaning(text: string, statement: StatementNode): StatementNode {
    const isTable = statement.kind === 'createTable';
    if (!isTable && !(this.isInDump && statement.kind === 'createIndex')) return statement;
    const stored = parsePrinted(text.trim());
    if (isTable) this.isInDump = stored !== undefined;
    return stored === undefined ? statement : withRulesInEdition1(stored);
  }
}

/** Parses a statement as the catalog would. Returns `undefined` unless printing it reproduces the text exactly. */
function parsePrinted(text: string): StatementNode | undefined {
  try {
    const statement = parseDefinition(text);
    const printed = printStatement(statement);
    return text === printed || text === `${printed};` ? statement : undefined;
  } catch (error) {
    // The catalog can parse everything that the printer writes, so this text is not from a dump.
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
