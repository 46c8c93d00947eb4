/** The rules for keys, CHECKs and foreign keys, whether they are written on a field or as table constraints. */

import type { Path } from '../../document/path.js';
import { type ConflictAction, type Expression, isOperation, type KeyPart, stepsOf } from '../ast.js';
import type { Constraint, ForeignKey, ReferenceAction } from '../schema-ast.js';
import * as T from '../tokens.js';
import type { Rule } from './base-grammar.js';
import { QueryGrammar } from './query-grammar.js';

export type Deferral = Pick<ForeignKey, 'deferred' | 'deferrable'>;

/** Called with the key's parts for `PRIMARY KEY (id AUTOINCREMENT)`. */
type OnAutoIncrement = (parts: readonly KeyPart[]) => void;

function keyPartOf(expression: Expression): KeyPart {
  if (isOperation(expression, 'COLLATE'))
    return { ...keyPartOf(expression.operands[0]), collation: String(stepsOf(expression)[0]) };
  if (expression.kind === 'path') return { path: expression.path };
  const [array] = isOperation(expression, 'EACH') ? expression.operands : [];
  if (!isOperation(expression, 'EACH') || array.kind !== 'path') return { path: [], expression };
  return { path: array.path, each: true, within: expression.operands.length > 1 ? stepsOf(expression) : undefined };
}

export abstract class ConstraintGrammar extends QueryGrammar {
  /**
   * Parses constraints up to the next comma, and adds them to `list`. SQLite needs no comma between constraints, and
   * ignores a `CONSTRAINT name` that is followed by nothing.
   */
  protected readonly constraints: Rule<void, [Constraint[], OnAutoIncrement]> = this.rule(
    'constraints',
    (list, numbered) =>
      this.atLeastOne(0, () =>
        this.oneOf(0, [
          this.on(
            'CONSTRAINT',
            () => this.sub(this.name),
            () => this.dialect.name === 'sqlite' && !this.seesKindOfConstraint(3),
          ),
          {
            ALT: () => {
              const constraint = this.sub(this.constraint, numbered);
              this.ACTION(() => list.push(constraint));
            },
          },
        ]),
      ),
  );

  protected seesConstraint(): boolean {
    if (this.sees(1, 'CONSTRAINT')) return this.dialect.name === 'sqlite' || this.seesKindOfConstraint(3);
    return this.sees(2, this.sees(1, 'PRIMARY') || this.sees(1, 'FOREIGN') ? 'KEY' : T.OpenParenthesis);
  }

  private seesKindOfConstraint(distance: number): boolean {
    return (['PRIMARY', 'UNIQUE', 'CHECK', 'FOREIGN'] as const).some((word) => this.sees(distance, word));
  }

  protected readonly fieldConstraint: Rule<Constraint, [Path]> = this.rule('fieldConstraint', (path: Path) => {
    const parts = (): KeyPart[] => [{ path, descending: this.sub(this.direction) }];
    const beside = this.dialect.name === 'sqlite' || undefined;
    return this.oneOf(0, [
      this.on(
        'PRIMARY',
        () =>
          this.words('KEY') && {
            kind: 'primaryKey',
            parts: parts(),
            beside,
            onConflict: this.sub(this.conflictClause),
          },
      ),
      this.on('UNIQUE', () => ({ kind: 'unique', parts: parts(), onConflict: this.sub(this.conflictClause) })),
      this.on('CHECK', () => this.check()),
      { ALT: () => this.sub(this.references, [path]) },
    ]);
  });

  protected readonly constraint: Rule<Constraint, [OnAutoIncrement?]> = this.rule('constraint', (numbered) => {
    const name = this.clause(0, 'CONSTRAINT', () => this.sub(this.name));
    const constraint: Constraint = this.oneOf(0, [
      this.on(
        'PRIMARY',
        () =>
          this.words('KEY') && {
            kind: 'primaryKey',
            parts: this.sub(this.keyParts, numbered),
            onConflict: this.sub(this.conflictClause),
          },
      ),
      this.on('UNIQUE', () => ({
        kind: 'unique',
        parts: this.sub(this.keyParts),
        onConflict: this.sub(this.conflictClause),
        index: this.clause(1, 'USING', () => this.words('INDEX') && this.sub(this.name)),
      })),
      this.on('CHECK', () => this.check()),
      this.on('FOREIGN', () => this.words('KEY') && this.sub(this.references, this.sub(this.paths))),
    ]);
    return { ...constraint, name };
  });

  private check(): Constraint {
    const condition = this.parenthesized(() => this.sub(this.expression));
    // SQLite accepts an action here, and ignores it.
    this.sub(this.conflictClause);
    return { kind: 'check', condition };
  }

  protected readonly conflictAction: Rule<ConflictAction> = this.rule('conflictAction', () =>
    this.oneWord(0, 'ROLLBACK', 'ABORT', 'FAIL', 'IGNORE', 'REPLACE'),
  );

  protected readonly conflictClause: Rule<ConflictAction | undefined> = this.rule('conflictClause', () =>
    this.clause(0, 'ON', () => this.words('CONFLICT') && this.sub(this.conflictAction)),
  );

  private readonly references: Rule<ForeignKey, [Path[]]> = this.rule('references', (paths: Path[]) => {
    const lazy = this.words('REFERENCES') && this.accept(1, 'IF', 'EXISTS');
    const parent = this.objectName();
    const parentPaths = this.option(0, () => this.sub(this.paths));
    const actions: Record<'DELETE' | 'UPDATE' | 'INSERT', ReferenceAction> = {
      DELETE: 'NO ACTION',
      UPDATE: 'NO ACTION',
      INSERT: 'NO ACTION',
    };
    const action = (): void => {
      const event = this.oneWord(0, 'DELETE', 'UPDATE', 'INSERT');
      actions[event] = this.oneOf(1, [
        this.on('RESTRICT', () => 'RESTRICT'),
        this.on('NO', () => this.words('ACTION') && 'NO ACTION'),
        this.on('CASCADE', () => 'CASCADE'),
        this.on('SET', () => `SET ${this.oneWord(2, 'NULL', 'DEFAULT')}` as const),
      ]);
    };
    // SQLite ignores MATCH. For a key of one field, all kinds of MATCH are equivalent.
    const match = (): void => {
      const kind = this.sub(this.name);
      this.require(
        () => this.dialect.name === 'sqlite' || paths.length === 1 || kind.toUpperCase() === 'SIMPLE',
        'a foreign key of several fields can only be MATCH SIMPLE',
      );
    };
    this.many(0, () => this.oneOf(3, [this.on('ON', action), this.on('MATCH', match)]));
    const deferral = this.option(2, { GATE: () => this.seesDeferral(), DEF: () => this.sub(this.deferral) });
    const { DELETE: onDelete, UPDATE: onUpdate } = actions;
    return { kind: 'foreignKey', paths, parent, parentPaths, onDelete, onUpdate, ...deferral, lazy };
  });

  protected seesDeferral(): boolean {
    return this.sees(this.sees(1, 'NOT') ? 2 : 1, 'DEFERRABLE') || this.sees(1, 'INITIALLY');
  }

  /** Parses [NOT] DEFERRABLE and INITIALLY, which say whether a foreign key's check waits for the commit. */
  protected readonly deferral: Rule<Deferral> = this.rule('deferral', () => {
    const timing = (index: number): 'DEFERRED' | 'IMMEDIATE' => this.oneWord(index, 'DEFERRED', 'IMMEDIATE');
    const kind: 'DEFERRED' | 'DEFERRABLE' | 'IMMEDIATE' = this.oneOf(0, [
      this.on('NOT', () => {
        this.words('DEFERRABLE');
        this.clause(0, 'INITIALLY', () => timing(1));
        return 'IMMEDIATE';
      }),
      this.on('DEFERRABLE', () =>
        this.clause(1, 'INITIALLY', () => timing(2)) === 'DEFERRED' ? 'DEFERRED' : 'DEFERRABLE',
      ),
      this.on('INITIALLY', () => timing(3)),
    ]);
    return { deferred: kind === 'DEFERRED' || undefined, deferrable: kind === 'DEFERRABLE' || undefined };
  });

  protected readonly keyParts: Rule<KeyPart[], [OnAutoIncrement?]> = this.rule('keyParts', (numbered) =>
    this.parenthesized(() => {
      const parts = this.list(0, () => this.sub(this.keyPart));
      this.option(0, {
        GATE: () => numbered !== undefined,
        DEF: () => this.words('AUTOINCREMENT') && this.ACTION(() => numbered?.(parts)),
      });
      return parts;
    }),
  );

  private readonly keyPart: Rule<KeyPart> = this.rule('keyPart', () => {
    const plain = (): KeyPart => ({
      path: this.sub(this.path),
      each: this.option(0, () => this.everyElement()),
      collation: this.clause(1, 'COLLATE', () => this.sub(this.collation)),
    });
    const computed = (): KeyPart => {
      const expression = this.sub(this.expression);
      return this.ACTION(() => keyPartOf(expression));
    };
    const part: KeyPart = this.oneOf(0, {
      ERR_MSG: 'a field or an expression',
      DEF: [
        {
          GATE: () => this.seesPlainPart() && (this.dialect.name === 'sqlite' || !this.sees(1, T.SingleQuoted)),
          ALT: plain,
        },
        { ALT: computed },
      ],
    });
    return {
      ...part,
      descending: this.sub(this.direction),
      weight: this.clause(2, 'WEIGHT', () => Number(this.take(T.Numeral).image)),
    };
  });

  /** Whether the key part is just a path. It is then parsed as one, so `current_date` and `"x"` are field names. */
  private seesPlainPart(): boolean {
    let at = 2;
    while (
      this.sees(at, T.Dot) ||
      (this.sees(at, T.OpenBracket) && this.sees(at + 2, T.CloseBracket) && !this.sees(at + 1, T.Star))
    )
      at += this.sees(at, T.Dot) ? 2 : 3;
    if (this.sees(at, T.OpenBracket) && this.sees(at + 1, T.Star)) at += 3;
    return ([T.Comma, T.CloseParenthesis, 'ASC', 'DESC', 'COLLATE', 'WEIGHT', 'AUTOINCREMENT'] as const).some((kind) =>
      this.sees(at, kind),
    );
  }
}
