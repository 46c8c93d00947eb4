import type { Path } from '../document/path.js';
import {
  type ConflictAction,
  type Expression,
  isOperation,
  type KeyPart,
  stepsOf,
  storedType,
  type TypeName,
} from './ast.js';
import type { Rule } from './base-grammar.js';
import { QueryGrammar } from './query-grammar.js';
import type { Constraint, Field, ForeignKey, ReferenceAction, Shape, TableDefinition } from './schema-ast.js';
import * as T from './tokens.js';

const FROM_ONE = { start: 1n, step: 1n };

/** Adds a field under `parent`, making open objects on the way. `undefined` if the place is taken or is no object. */
export function withField(shape: Shape, parent: Path, field: Field): Shape | undefined {
  const name = (parent[0] ?? field.name) as string;
  const existing = shape.fields.find((each) => each.name === name);
  if (parent.length === 0) return existing === undefined ? { ...shape, fields: [...shape.fields, field] } : undefined;
  if (existing !== undefined && existing.type !== 'object') return undefined;
  const inner = withField(existing?.shape ?? { fields: [], open: true }, parent.slice(1), field);
  if (inner === undefined) return undefined;
  const holder: Field = { ...existing, name, type: 'object', shape: inner };
  return {
    ...shape,
    fields: existing ? shape.fields.map((each) => (each === existing ? holder : each)) : [...shape.fields, holder],
  };
}

export function typeOfField(name: TypeName): Pick<Field, 'type' | 'json' | 'exact'> {
  return { type: storedType(name), json: name === 'json' || undefined, exact: name === 'number' || undefined };
}

/** A COLLATE after a DEFAULT is read as a part of it, but belongs to the field. */
function defaultAndCollation(expression: Expression): Partial<Field> {
  if (!isOperation(expression, 'COLLATE')) return { default: expression };
  return { default: expression.operands[0], collation: String(stepsOf(expression)[0]) };
}

function keyPartOf(expression: Expression): KeyPart {
  if (isOperation(expression, 'COLLATE'))
    return { ...keyPartOf(expression.operands[0]), collation: String(stepsOf(expression)[0]) };
  if (expression.kind === 'path') return { path: expression.path };
  const [array] = isOperation(expression, 'EACH') ? expression.operands : [];
  if (!isOperation(expression, 'EACH') || array.kind !== 'path') return { path: [], expression };
  return { path: array.path, each: true, within: expression.operands.length > 1 ? stepsOf(expression) : undefined };
}

/** The fields and constraints of CREATE TABLE and ALTER TABLE. */
export abstract class TableGrammar extends QueryGrammar {
  /** The list of a table, or of the object at `prefix`. */
  protected readonly definition: Rule<TableDefinition, [Path]> = this.rule('definition', (prefix: Path = []) => {
    const outer = this.descend();
    let shape: Shape = { fields: [], open: false };
    const constraints: Constraint[] = [];
    const field = (): void => {
      const start = this.LA(1);
      const found = this.sub(this.field, prefix);
      this.ACTION(() => {
        shape =
          withField(shape, found.parent, found.field) ??
          this.fail(start, 'this field is declared twice, or inside a field that is no object');
        constraints.push(...found.constraints);
      });
    };
    const ellipsis = (): void => {
      this.take(T.Ellipsis);
      shape = { ...shape, open: true };
    };
    const element = (index: number): void =>
      this.oneOf(index, {
        ERR_MSG: 'a field or a constraint',
        DEF: [
          {
            GATE: () => prefix.length === 0 && this.seesConstraint(),
            ALT: () => constraints.push(this.sub(this.constraint)),
          },
          { ALT: field },
          { ALT: ellipsis },
        ],
      });
    this.parenthesized(() => {
      element(0);
      this.many(0, { GATE: () => !this.sees(2, T.CloseParenthesis), DEF: () => this.take(T.Comma) && element(1) });
      this.option(0, () => this.take(T.Comma));
    });
    this.depth = outer;
    // A list of constraints alone declares nothing, and so refuses nothing.
    return { fields: shape.fields, open: shape.open || shape.fields.length === 0, constraints };
  });

  protected seesConstraint(): boolean {
    if (this.sees(1, 'CONSTRAINT'))
      return (['PRIMARY', 'UNIQUE', 'CHECK', 'FOREIGN'] as const).some((word) => this.sees(3, word));
    return this.sees(2, this.sees(1, 'PRIMARY') || this.sees(1, 'FOREIGN') ? 'KEY' : T.OpenParenthesis);
  }

  protected readonly field: Rule<{ parent: Path; field: Field; constraints: Constraint[] }, [Path]> = this.rule(
    'field',
    (prefix: Path = []) => {
      const own = this.sub(this.path);
      this.require(() => own.every((step) => typeof step === 'string'), 'an element of an array cannot be declared');
      const path = this.ACTION(() => [...prefix, ...own]);
      const serial = /^(small|big)?serial$/i.test(this.LA(1).image);
      const type = this.option(0, () => this.sub(this.type));
      const inner = this.option(1, {
        GATE: () => (type ?? 'object') === 'object',
        DEF: () => this.sub(this.definition, path),
      });

      const properties: Partial<Field> = serial ? { autoIncrement: FROM_ONE } : {};
      const constraints: Constraint[] = [];
      const set = (property: Partial<Field>): void => {
        this.require(
          () => Object.keys(property).every((key) => !(key in properties)),
          'the field has this constraint already',
        );
        Object.assign(properties, property);
      };
      this.many(0, () =>
        this.oneOf(0, [
          { ALT: () => set(this.sub(this.fieldProperty)) },
          { ALT: () => constraints.push(this.sub(this.fieldConstraint, path)) },
        ]),
      );
      return this.ACTION(() => {
        const shape = inner?.fields.length ? { fields: inner.fields, open: inner.open } : undefined;
        const implied = inner ? 'object' : 'any';
        const field: Field = { name: own.at(-1) as string, ...typeOfField(type ?? implied), shape, ...properties };
        return { parent: own.slice(0, -1), field, constraints: [...(inner?.constraints ?? []), ...constraints] };
      });
    },
  );

  private readonly fieldProperty: Rule<Partial<Field>> = this.rule('fieldProperty', () => {
    const autoIncrement = (): Partial<Field> => ({ autoIncrement: this.sub(this.startAndStep) });
    const identity = (): Partial<Field> => {
      this.oneOf(1, [this.on('ALWAYS', () => true), this.on('BY', () => this.words('DEFAULT'))]);
      return (
        this.words('AS') && this.oneOf(2, [this.on('IDENTITY', autoIncrement), { ALT: () => this.sub(this.generated) }])
      );
    };
    return this.oneOf(0, [
      this.on('NOT', () => ({ notNull: this.words('NULL'), onNull: this.sub(this.conflictClause) })),
      this.on('NULL', () => {
        this.sub(this.conflictClause);
        return { notNull: undefined };
      }),
      this.on('DEFAULT', () => defaultAndCollation(this.sub(this.expression, this.dialect.precedence['&']))),
      this.on('COLLATE', () => ({ collation: this.sub(this.collation) })),
      this.on('AS', () => this.sub(this.generated)),
      this.on('AUTO_INCREMENT', autoIncrement),
      this.on('AUTOINCREMENT', autoIncrement),
      this.on('GENERATED', identity),
    ]);
  });

  /** A VIRTUAL field is stored too. */
  private readonly generated: Rule<Partial<Field>> = this.rule('generated', () => {
    const generated = this.parenthesized(() => this.sub(this.expression));
    this.acceptWord(0, /^(stored|virtual)$/i);
    return { generated };
  });

  private readonly startAndStep = this.rule('startAndStep', () => {
    const both = (): typeof FROM_ONE => ({
      start: this.sub(this.integer),
      step: this.option(1, () => this.take(T.Comma) && this.sub(this.integer)) ?? 1n,
    });
    return this.option(0, () => this.parenthesized(both)) ?? FROM_ONE;
  });

  private readonly fieldConstraint: Rule<Constraint, [Path]> = this.rule('fieldConstraint', (path: Path) => {
    const name = this.clause(0, 'CONSTRAINT', () => this.sub(this.name));
    const parts = (): KeyPart[] => [{ path, descending: this.sub(this.direction) }];
    const constraint: Constraint = this.oneOf(0, [
      this.on(
        'PRIMARY',
        () => this.words('KEY') && { kind: 'primaryKey', parts: parts(), onConflict: this.sub(this.conflictClause) },
      ),
      this.on('UNIQUE', () => ({ kind: 'unique', parts: parts(), onConflict: this.sub(this.conflictClause) })),
      this.on('CHECK', () => this.check()),
      { ALT: () => this.sub(this.references, [path]) },
    ]);
    return { ...constraint, name };
  });

  protected readonly constraint: Rule<Constraint> = this.rule('constraint', () => {
    const name = this.clause(0, 'CONSTRAINT', () => this.sub(this.name));
    const constraint: Constraint = this.oneOf(0, [
      this.on(
        'PRIMARY',
        () =>
          this.words('KEY') && {
            kind: 'primaryKey',
            parts: this.sub(this.keyParts),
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

  private readonly conflictClause: Rule<ConflictAction | undefined> = this.rule('conflictClause', () =>
    this.clause(0, 'ON', () => this.words('CONFLICT') && this.sub(this.conflictAction)),
  );

  private readonly references: Rule<ForeignKey, [Path[]]> = this.rule('references', (paths: Path[]) => {
    const parent = this.words('REFERENCES') && this.objectName();
    const parentPaths = this.option(0, () => this.sub(this.paths));
    const actions: Record<'onDelete' | 'onUpdate', ReferenceAction> = { onDelete: 'NO ACTION', onUpdate: 'NO ACTION' };
    this.many(0, () => {
      const event: keyof typeof actions =
        this.words('ON') && this.oneOf(0, [this.on('DELETE', () => 'onDelete'), this.on('UPDATE', () => 'onUpdate')]);
      actions[event] = this.oneOf(1, [
        this.on('RESTRICT', () => 'RESTRICT'),
        this.on('NO', () => this.words('ACTION') && 'NO ACTION'),
        this.on('CASCADE', () => 'CASCADE'),
        this.on('SET', () => `SET ${this.oneWord(2, 'NULL', 'DEFAULT')}` as const),
      ]);
    });
    const isRefused = this.accept(1, 'NOT', 'DEFERRABLE');
    this.accept(2, 'DEFERRABLE');
    const timing = this.clause(3, 'INITIALLY', () => this.oneWord(3, 'DEFERRED', 'IMMEDIATE'));
    return {
      kind: 'foreignKey',
      paths,
      parent,
      parentPaths,
      ...actions,
      deferred: (timing === 'DEFERRED' && !isRefused) || undefined,
    };
  });

  protected readonly keyParts: Rule<KeyPart[]> = this.rule('keyParts', () =>
    this.parenthesized(() => this.list(0, () => this.sub(this.keyPart))),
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
      DEF: [{ GATE: () => this.seesPlainPart(), ALT: plain }, { ALT: computed }],
    });
    return {
      ...part,
      descending: this.sub(this.direction),
      weight: this.clause(2, 'WEIGHT', () => Number(this.take(T.Numeral).image)),
    };
  });

  /** A part that is only a path is read as one, so `current_date` and `"x"` there are names. */
  private seesPlainPart(): boolean {
    let at = 2;
    while (
      this.sees(at, T.Dot) ||
      (this.sees(at, T.OpenBracket) && this.sees(at + 2, T.CloseBracket) && !this.sees(at + 1, T.Star))
    )
      at += this.sees(at, T.Dot) ? 2 : 3;
    if (this.sees(at, T.OpenBracket) && this.sees(at + 1, T.Star)) at += 3;
    return ([T.Comma, T.CloseParenthesis, 'ASC', 'DESC', 'COLLATE', 'WEIGHT'] as const).some((kind) =>
      this.sees(at, kind),
    );
  }
}
