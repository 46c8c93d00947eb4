import { limitError, resolveLimits } from '../runtime/limits.js';
import type { Expression } from './ast.js';
import type { Dialect } from './dialect.js';
import { analyseLazily, type LookaheadTables } from './grammar/chevrotain-internals.js';
import { type ParseOptions, StatementGrammar } from './grammar/statement-grammar.js';
import type { Script, StatementNode } from './schema-ast.js';
import { VOCABULARY, Word } from './tokens.js';

/** The precomputed lookahead, as JSON. The build defines this, so it does not exist when tests run the source. */
declare const LOOKAHEAD_TABLES: string | undefined;

export function makeGrammar(tables?: LookaheadTables): StatementGrammar {
  const made = new StatementGrammar(VOCABULARY);
  analyseLazily(made, () => new StatementGrammar([Word]), tables);
  return made;
}

const grammar = makeGrammar(typeof LOOKAHEAD_TABLES === 'undefined' ? undefined : JSON.parse(LOOKAHEAD_TABLES));

/** A stored definition must load even if it was created under higher limits than today's. */
const UNLIMITED = resolveLimits({ expressionDepth: Number.POSITIVE_INFINITY, documentDepth: Number.POSITIVE_INFINITY });

export function parseScript(text: string, options: ParseOptions): Script {
  const { limits } = options;
  if (text.length > limits.sqlLength)
    throw limitError(limits, 'sqlLength', `the SQL text has ${text.length} characters`);
  const script = grammar.read(text, grammar.script, options);
  return options.dialect?.name === 'sqlite' ? { ...script, dialect: 'sqlite' } : script;
}

/** Parses a definition that the printer wrote. The result does not depend on the database's options. */
export function parseDefinition(text: string, dialect?: Dialect): StatementNode {
  return grammar.read(text, grammar.script, { limits: UNLIMITED, quotes: 'text', dialect }).statements[0];
}

/**
 * Like `parseDefinition`, for an old view or trigger in which `DECIMAL(p, s)` means DOUBLE. Its result columns were
 * stored as they were typed, so they can still contain that spelling.
 */
export function parseInexactDefinition(text: string): StatementNode {
  return grammar.read(text, grammar.script, { limits: UNLIMITED, quotes: 'text', inexactDecimals: true }).statements[0];
}

/** Parses SQL text that must consist of exactly one expression. */
export function parseExpression(text: string, options: ParseOptions): Expression {
  // biome-ignore lint/complexity/useLiteralKeys: the rule is protected, and this is its one use outside the grammar
  return grammar.read(text, grammar['expression'], options);
}
