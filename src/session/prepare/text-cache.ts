/**
 * Turns a text into a script, and parses as seldom as it can. There are three ways to avoid a parse, tried in this order:
 *
 * 1. The very same text has been parsed before.
 * 2. It is an INSERT of tuples that hold only literals. They are read straight into one hidden parameter, so all such texts
 *    with the same beginning and end share a template, however many tuples they have.
 * 3. It has the same outline as earlier texts, which means that it differs from them only in literals:
 *
 *        SELECT * FROM t WHERE id = 7 AND state = 'open'     parsed, and its literals are noted
 *        SELECT * FROM t WHERE id = 8 AND state = 'open'     parsed, and leaves the template … id = $1 AND state = 'open'
 *        SELECT * FROM t WHERE id = 9 AND state = 'open'     runs the template with 9
 *
 *    Only a literal that has been seen to vary is lifted into a parameter, so the planner still knows the others. Every
 *    literal that is not lifted must be spelled exactly as it is in the template.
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

/** What is known of the texts that have one outline. */
interface TextFamily {
  /** The literals of the text that was parsed last, and the length of that text. */
  readonly spellings: readonly string[];
  readonly length: number;
  /** For each literal, whether two texts have differed in it. */
  readonly varies: readonly boolean[];
  /** The newest comes first. They differ in literals that cannot be lifted, such as that of LIMIT. */
  readonly variants: readonly TextVariant[];
}

interface TextVariant {
  readonly template: Template;
  /** The length of the text that it was made from. */
  readonly length: number;
  /** For each literal, the spelling that it must have, or `undefined` if it is lifted. */
  readonly fixed: readonly (string | undefined)[];
  /** The literal that each hidden parameter takes, and whether a minus stands before it. */
  readonly lifted: readonly { readonly position: number; readonly negative: boolean }[];
}

export class TextCache {
  private readonly scripts = new ScriptCache<PreparedScript>();
  /** An entry without a template says that such texts have to be parsed. */
  private readonly inserts = new ScriptCache<{ readonly template: Template | undefined }>();
  private readonly families = new ScriptCache<TextFamily>(({ length, variants }) =>
    variants.reduce((sum, variant) => sum + variant.length, length),
  );

  constructor(
    private readonly limits: Limits,
    private readonly quotes: QuoteMode,
    private readonly dialect: Dialect,
  ) {}

  /** The script of a text as it is written, with no hidden parameters. */
  exact(text: string): PreparedScript {
    return this.scripts.get(text) ?? this.keep(text, this.parse(text));
  }

  /** A script that does what the text does. It may share its plans with other texts. */
  equivalent(text: string): PreparedScript {
    const known = this.scripts.get(text);
    if (known !== undefined) return known;
    // The parser has the errors for these.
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
    // A script of several statements has no template, and trying to make one would parse it twice.
    if (found.tail.trimEnd().slice(0, -1).includes(';')) return undefined;
    const key = `${found.head}'${found.tuples[0].length}'${found.tail}`;
    const { template } = this.inserts.get(key) ?? this.inserts.keep(key, { template: this.insertTemplate(found) });
    if (template === undefined || !READ_TUPLES.take()) return undefined;
    // SQLite stores `1.0` in a TEXT column as '1.0', and a DECIMAL takes every digit, so a tuple's notes follow its values.
    for (const { tuple, note } of found.notes) tuple.push(note as Value);
    return template.scriptFor(text, [found.tuples]);
  }

  /** Parses the text with one tuple of zeros in place of its tuples, and checks that this is the whole source of an INSERT. */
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

  /** Parses a text that fits no template, and makes one for later texts if it differs from an earlier text where it may. */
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
