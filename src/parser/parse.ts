import { type Limits, limitError, resolveLimits } from '../runtime/limits.js';
import type { Script, Statement } from './schema-ast.js';
import { StatementGrammar } from './statement-grammar.js';

const grammar = new StatementGrammar();

/** What was stored under other limits must still be read. */
const UNLIMITED = resolveLimits({ expressionDepth: Number.POSITIVE_INFINITY, documentDepth: Number.POSITIVE_INFINITY });

export function parseScript(text: string, limits: Limits): Script {
  if (text.length > limits.sqlLength)
    throw limitError(limits, 'sqlLength', `the SQL text has ${text.length} characters`);
  return grammar.read(text, limits, grammar.script);
}

/** Reads back a definition that the printer wrote. */
export function parseDefinition(text: string): Statement {
  return grammar.read(text, UNLIMITED, grammar.script).statements[0];
}
