/**
 * Turns SQL text into a prepared script, and avoids parsing and planning where it can. Many programs write values
 * directly into their SQL, so a cache of exact strings is not enough. The lookups are tried in this order:
 *
 *     SQL --> 1. same string as before? ---------> the cached script
 *             2. INSERT of literal tuples? ------> a template, with all the tuples as one hidden parameter
 *             3. same outline as earlier SQL? ---> a template, with each varying literal as a hidden parameter
 *             4. otherwise ----------------------> parse it, and remember its outline
 *
 * In step 2 the tuples are read without the parser. All INSERTs with the same text before and after their tuples, and
 * the same tuple width, share one template, however many tuples they have.
 *
 * In step 3, the outline is the SQL with its literals left out. The cache learns which literals vary:
 *
 *     SELECT * FROM t WHERE id = 7 AND state = 'open'     parsed; its literals are recorded
 *     SELECT * FROM t WHERE id = 8 AND state = 'open'     parsed; creates the template … id = $1 AND state = 'open'
 *     SELECT * FROM t WHERE id = 9 AND state = 'open'     not parsed; runs the template with 9
 *
 * A literal is lifted into a parameter only if it has been seen to vary and `liftable-literals.ts` says that it is
 * safe. The planner can still use the values of the other literals, so they must match the template exactly.
 */
import type { Value } from '../../document/value.js';
import type { LiteralTokens, QuoteMode } from '../../parser/ast.js';
import { type DataStatement, type Expression, type Literal, mapNodes } from '../../parser/ast.js';
import type { Dialect } from '../../parser/dialect.js';
import { parseScript } from '../../parser/parse.js';
import {
  type LiteralTuples,
  literalTuplesOf,
  type Outline,
  outlineOf,
  valueOfSpelling,
} from '../../parser/scan-literals.js';
import type { Script } from '../../parser/schema-ast.js';
import { GenmaiError } from '../../runtime/errors.js';
import type { Limits } from '../../runtime/limits.js';
import { shortcut } from '../../runtime/shortcuts.js';
import { hasUndecidedQuotes, liftableLiterals } from './liftable-literals.js';
import { PreparedScript } from './prepared-script.js';
import { isDataStatement } from './prepared-statement.js';
import { LARGEST_ENTRY, ScriptCache } from './script-cache.js';
import { Template } from './template.js';

const LIFT_LITERALS = shortcut('lift literals');
const READ_TUPLES = shortcut('read tuples');

const VARIANTS_KEPT = 4;

/** What the cache has learned about the SQL strings that share one outline. */
interface TextFamily {
  /** The literals of the most recently parsed string, as they were written, and the length of that string. */
  readonly spellings: readonly string[];
  readonly length: number;
  /** For each literal, whether it has been seen to vary. */
  readonly varies: readonly boolean[];
  /** Templates, newest first. They differ in literals that cannot be lifted, such as the number after LIMIT. */
  readonly variants: readonly TextVariant[];
}

interface TextVariant {
  readonly template: Template;
  /** The length of the SQL that the template was created from. */
  readonly length: number;
  /** For each literal, the exact text that it must have, or `undefined` if it is lifted. */
  readonly fixed: readonly (string | undefined)[];
  /** For each hidden parameter, the position of its literal and whether a minus sign precedes it. */
  readonly lifted: readonly { readonly position: number; readonly negative: boolean }[];
}

export class TextCache {
  private readonly scripts = new ScriptCache<PreparedScript>();
  /** An entry without a template records that INSERTs of this form must be parsed. */
  private readonly inserts = new ScriptCache<{ readonly template: Template | undefined }>();
  private readonly families = new ScriptCache<TextFamily>(({ length, variants }) =>
    variants.reduce((sum, variant) => sum + variant.length, length),
  );

  constructor(
    private readonly limits: Limits,
    private readonly quotes: QuoteMode,
    private readonly dialect: Dialect,
  ) {}

  /** Returns the script for the SQL exactly as written, with no hidden parameters. */
  exact(text: string): PreparedScript {
    return this.scripts.get(text) ?? this.keep(text, this.parse(text));
  }

  /** Returns a script with the same behaviour as the SQL. It may share its plans with similar SQL. */
  equivalent(text: string): PreparedScript {
    const known = this.scripts.get(text);
    if (known !== undefined) return known;
    // Let the parser report SQL that is too long or is not valid Unicode.
    if (text.length > this.limits.sqlLength || !text.isWellFormed()) return this.exact(text);
    return this.fromTuples(text) ?? this.fromOutline(text) ?? this.exact(text);
  }

  private readonly parse = (text: string, literalTokens?: LiteralTokens): Script =>
    parseScript(text, { limits: this.limits, quotes: this.quotes, dialect: this.dialect, literalTokens });

  private keep(text: string, script: Script): PreparedScript {
    return this.scripts.keep(text, new PreparedScript(script, text));
  }

  private fromTuples(text: string): PreparedScript | undefined {
    const found = READ_TUPLES.enabled ? literalTuplesOf(text, this.dialect.name === 'sqlite') : undefined;
    if (found === undefined || found.head.length + found.tail.length > LARGEST_ENTRY) return undefined;
    // A script with several statements cannot have a template, and trying to create one would parse it twice.
    if (found.tail.trimEnd().slice(0, -1).includes(';')) return undefined;
    const key = `${found.head}'${found.tuples[0].length}'${found.tail}`;
    const { template } = this.inserts.get(key) ?? this.inserts.keep(key, { template: this.insertTemplate(found) });
    if (template === undefined || !READ_TUPLES.take()) return undefined;
    // Some literals need more than their value: SQLite stores `1.0` in a TEXT column as '1.0', and a DECIMAL keeps
    // every digit. That information is appended to the tuple as notes.
    for (const { tuple, note } of found.notes) tuple.push(note as Value);
    return template.scriptFor(text, [found.tuples]);
  }

  /**
   * Parses the SQL with one tuple of zeros in place of its tuples, and checks that this tuple is the whole source of an
   * INSERT.
   */
  private insertTemplate({ head, tail, tuples }: LiteralTuples): Template | undefined {
    const tokens: LiteralTokens = new Map();
    let script: Script;
    try {
      script = this.parse([head, '(', tuples[0].map(() => 0).join(), ')', tail].join(''), tokens);
    } catch (error) {
      if (error instanceof GenmaiError) return undefined;
      throw error;
    }
    const insert = onlyDataStatement(script);
    if (insert?.kind !== 'insert' || insert.source.kind !== 'rows' || hasUndecidedQuotes(insert)) return undefined;
    const [row, ...others] = insert.source.rows;
    if (others.length > 0 || row.kind !== 'tuple' || row.values[0] !== tokens.get(head.length + 1)?.literal)
      return undefined;
    const source = { ...insert.source, tuples: hiddenParameter(script.parameterCount) };
    return new Template({ ...script, statements: [{ ...insert, source }] }, this.parse);
  }

  private fromOutline(text: string): PreparedScript | undefined {
    const outline = LIFT_LITERALS.enabled ? outlineOf(text, LARGEST_ENTRY) : undefined;
    if (outline === undefined) return undefined;
    const { key, spellings } = outline;
    const family = this.families.get(key);
    const variant = family?.variants.find(({ fixed }) =>
      fixed.every((spelling, i) => spelling === undefined || spelling === spellings[i]),
    );
    if (variant === undefined || !LIFT_LITERALS.take()) return this.learn(text, outline, family);
    const values = variant.lifted.map(({ position, negative }) => valueOfSpelling(spellings[position], negative));
    return variant.template.scriptFor(text, values);
  }

  /**
   * Parses SQL that matches no template. If it differs from earlier SQL in liftable literals, creates a template too.
   */
  private learn(text: string, outline: Outline, family: TextFamily | undefined): PreparedScript {
    const { key, spellings } = outline;
    const tokens: LiteralTokens | undefined = family && new Map();
    const script = this.parse(text, tokens);
    if (onlyDataStatement(script) !== undefined) {
      const varies = spellings.map(
        (each, i) => family !== undefined && (family.varies[i] || family.spellings[i] !== each),
      );
      const variant = tokens && this.variantOf(script, tokens, outline, varies, text.length);
      const variants = [...(variant ? [variant] : []), ...(family?.variants ?? [])].slice(0, VARIANTS_KEPT);
      this.families.keep(key, { spellings, length: text.length, varies, variants });
    }
    return this.keep(text, script);
  }

  private variantOf(
    script: Script,
    tokens: LiteralTokens,
    { spellings, offsets }: Outline,
    varies: readonly boolean[],
    length: number,
  ): TextVariant | undefined {
    const statement = script.statements[0] as DataStatement;
    const liftable = liftableLiterals(statement);
    const parameters = new Map<Literal, Expression>();
    const lifted: TextVariant['lifted'][number][] = [];
    const fixed = spellings.map((spelling, position) => {
      const token = tokens.get(offsets[position]);
      if (!varies[position] || token?.spelling !== spelling || !liftable.has(token.literal)) return spelling;
      parameters.set(token.literal, hiddenParameter(script.parameterCount + lifted.length));
      lifted.push({ position, negative: token.negative });
      return undefined;
    });
    if (lifted.length === 0) return undefined;
    const tree = mapNodes(statement, (node) => (node.kind === 'literal' ? parameters.get(node) : undefined));
    return { template: new Template({ ...script, statements: [tree] }, this.parse), length, fixed, lifted };
  }
}

function onlyDataStatement({ statements }: Script): DataStatement | undefined {
  return statements.length === 1 && isDataStatement(statements[0]) ? statements[0] : undefined;
}

function hiddenParameter(index: number): Expression {
  return { kind: 'parameter', index, text: `$${index + 1}`, lifted: true };
}
