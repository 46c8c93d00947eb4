import { type Path, samePath } from '../document/path.js';
import {
  type ConflictAction,
  type Expression,
  isOperation,
  type KeyPart,
  literal,
  stepsOf,
  storedType,
  type TypeName,
} from './ast.js';
import type { Rule } from './base-grammar.js';
import { TYPE_NAMES } from './keywords.js';
import { QueryGrammar } from './query-grammar.js';
import {
  type Constraint,
  type Declaration,
  declaredPath,
  type Field,
  type ForeignKey,
  type ReferenceAction,
  type Shape,
  type TableDefinition,
} from './schema-ast.js';
import * as T from './tokens.js';

type Deferral = Pick<ForeignKey, 'deferred' | 'deferrable'>;

const FROM_ONE = { start: 1n, step: 1n };

/** Is given the parts of a `PRIMARY KEY (id AUTOINCREMENT)`. */
type OnAutoIncrement = (parts: readonly KeyPart[]) => void;

type FieldType = Pick<Field, 'type' | 'json' | 'exact' | 'declared'>;

/** What one clause beside a field says of it. */
type Property = Partial<Field> & { readonly defaultText?: string; readonly virtual?: true };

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
    const numbered = (parts: readonly KeyPart[]): void => {
      const field = shape.fields.find(({ name }) => samePath([name], declaredPath(shape, parts[0].path)));
      this.require(() => parts.length === 1, 'AUTOINCREMENT needs a key of one column');
      shape = {
        ...shape,
        fields: shape.fields.map((each) => (each === field ? { ...each, autoIncrement: FROM_ONE } : each)),
      };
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
            ALT: () => this.sub(this.constraints, constraints, numbered),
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

  /** Adds the constraints up to the next comma to a list. SQLite needs no comma between them, and ignores a stray name. */
  private readonly constraints: Rule<void, [Constraint[], OnAutoIncrement]> = this.rule(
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

  protected readonly field: Rule<{ parent: Path; field: Field; constraints: Constraint[] }, [Path]> = this.rule(
    'field',
    (prefix: Path = []) => {
      const own = this.sub(this.path);
      this.require(() => own.every((step) => typeof step === 'string'), 'an element of an array cannot be declared');
      const path = this.ACTION(() => [...prefix, ...own]);
      const serial = !this.keepsTypeNames && /^(small|big)?serial$/i.test(this.LA(1).image);
      const type = this.option(0, { GATE: () => this.seesType(), DEF: () => this.sub(this.fieldType) });
      const inner = this.option(1, {
        GATE: () => (type?.type ?? 'object') === 'object',
        DEF: () => this.sub(this.definition, path),
      });

      const properties: Property = serial ? { autoIncrement: FROM_ONE } : {};
      const constraints: Constraint[] = [];
      const set = (property: Property): void => {
        // In SQLite the last one counts, except that NULL does not undo NOT NULL.
        const mayRepeat = this.dialect.name === 'sqlite' && !property.generated;
        this.require(
          () => mayRepeat || Object.keys(property).every((key) => !(key in properties)),
          'the field has this constraint already',
        );
        Object.assign(properties, property, properties.notNull && { notNull: true });
      };
      let name: string | undefined;
      const add = (constraint: Constraint): void => {
        constraints.push({ ...constraint, name });
      };
      const defer = (deferral: Deferral): void => {
        const last = constraints.findLast((each) => each.kind === 'foreignKey');
        if (last !== undefined) constraints[constraints.indexOf(last)] = { ...last, ...deferral };
      };
      this.many(0, () => {
        const given = this.oneOf<unknown>(0, [
          this.on('CONSTRAINT', () => this.sub(this.name)),
          { GATE: () => this.seesDeferral(), ALT: () => defer(this.sub(this.deferral)) },
          { ALT: () => set(this.sub(this.fieldProperty)) },
          { ALT: () => add(this.sub(this.fieldConstraint, path)) },
          { GATE: () => this.seesWord(1, /^declared$/i), ALT: () => set(this.sub(this.declaration)) },
        ]);
        name = typeof given === 'string' ? given : undefined;
      });
      return this.ACTION(() => {
        const shape = inner?.fields.length ? { fields: inner.fields, open: inner.open } : undefined;
        const { defaultText, virtual, ...rest } = properties;
        const declared =
          this.keepsTypeNames && !inner
            ? { type: type?.declared?.type ?? '', default: defaultText, virtual }
            : undefined;
        const implied = typeOfField(inner ? 'object' : 'any');
        const field: Field = { name: own.at(-1) as string, ...implied, ...type, shape, declared, ...rest };
        return { parent: own.slice(0, -1), field, constraints: [...(inner?.constraints ?? []), ...constraints] };
      });
    },
  );

  /** Whether a type may have any name, which the dialect's lowering then maps to one of ours. */
  protected get keepsTypeNames(): boolean {
    return this.dialect.name === 'sqlite' || this.dialect.name === 'postgres';
  }

  private seesType(): boolean {
    return this.keepsTypeNames ? this.seesTypeWord() : this.sees(1, T.Identifier);
  }

  protected readonly fieldType: Rule<FieldType> = this.rule('fieldType', () => {
    const written = (): FieldType => {
      const guess = TYPE_NAMES.get(this.LA(1).image.toUpperCase()) ?? 'any';
      return { ...typeOfField(guess), declared: { type: this.sub(this.writtenType) } };
    };
    return this.oneOf(0, {
      ERR_MSG: 'a type',
      DEF: [{ GATE: () => this.keepsTypeNames, ALT: written }, { ALT: () => typeOfField(this.sub(this.type)) }],
    });
  });

  /** How our own SQL spells a column of SQLite's: `DECLARED ('type' [NUMERIC] [VIRTUAL] [NULL] [DEFAULT 'text'])`. */
  private readonly declaration: Rule<Property> = this.rule('declaration', () => {
    this.take(T.Identifier);
    return this.parenthesized(() => {
      const type = this.sub(this.quotedText);
      const numeric = this.acceptWord(0, /^numeric$/i) && true;
      const virtual = this.acceptWord(1, /^virtual$/i) && true;
      const nullable = this.accept(2, 'NULL');
      const declared: Declaration = {
        type,
        nullable,
        virtual,
        default: this.clause(3, 'DEFAULT', () => this.sub(this.quotedText)),
      };
      return { declared, numeric };
    });
  });

  protected readonly quotedText: Rule<string> = this.rule('quotedText', () =>
    this.unquote(
      this.oneOf(
        0,
        [T.SingleQuoted, T.EscapedText].map((type) => ({ ALT: () => this.take(type) })),
      ),
    ),
  );

  private readonly fieldProperty: Rule<Property> = this.rule('fieldProperty', () => {
    const autoIncrement = (): Property => ({ autoIncrement: this.sub(this.startAndStep) });
    const identity = (): Property => {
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
      this.on('DEFAULT', () => this.sub(this.defaultValue)),
      this.on('COLLATE', () => ({ collation: this.sub(this.collation) })),
      this.on('AS', () => this.sub(this.generated)),
      this.on('AUTO_INCREMENT', autoIncrement),
      this.on('AUTOINCREMENT', autoIncrement),
      this.on('GENERATED', identity),
    ]);
  });

  /** SQLite takes a name here, quoted or not, for a string. */
  private readonly defaultValue: Rule<Property> = this.rule('defaultValue', () => {
    const [first, isSqlite] = [this.LA(1), this.dialect.name === 'sqlite'];
    const isBareName = (): boolean =>
      isSqlite &&
      this.seesPlainName(1) &&
      !this.sees(2, T.OpenParenthesis) &&
      !this.seesWord(1, /^current_(date|time|timestamp)$/i) &&
      !(this.sees(1, 'NEXT') && this.sees(2, 'VALUE'));
    const value: Expression = this.oneOf(0, {
      ERR_MSG: 'an expression',
      DEF: [
        { GATE: isBareName, ALT: () => literal(this.sub(this.name)) },
        { ALT: () => this.sub(this.expression, this.dialect.precedence[isSqlite ? 'NEGATE' : '&']) },
      ],
    });
    return this.ACTION(() => {
      const isEnclosed = first.tokenType === T.OpenParenthesis && this.sees(0, T.CloseParenthesis);
      const text = this.textFrom(first);
      if (!isSqlite) return { ...defaultAndCollation(value), defaultText: text };
      return { default: value, defaultText: isEnclosed ? text.slice(1, -1).trim() : text };
    });
  });

  /** A VIRTUAL field is stored too. */
  private readonly generated: Rule<Property> = this.rule('generated', () => {
    const generated = this.parenthesized(() => this.sub(this.expression));
    const kind = this.acceptWord(0, /^(stored|virtual)$/i);
    return { generated, virtual: this.ACTION(() => kind?.image.toUpperCase() !== 'STORED' || undefined) };
  });

  private readonly startAndStep = this.rule('startAndStep', () => {
    const both = (): typeof FROM_ONE => ({
      start: this.sub(this.integer),
      step: this.option(1, () => this.take(T.Comma) && this.sub(this.integer)) ?? 1n,
    });
    return this.option(0, () => this.parenthesized(both)) ?? FROM_ONE;
  });

  private readonly fieldConstraint: Rule<Constraint, [Path]> = this.rule('fieldConstraint', (path: Path) => {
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

  private readonly conflictClause: Rule<ConflictAction | undefined> = this.rule('conflictClause', () =>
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
    // SQLite ignores MATCH. For a key of one field, every kind of match means the same.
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

  private seesDeferral(): boolean {
    return this.sees(this.sees(1, 'NOT') ? 2 : 1, 'DEFERRABLE') || this.sees(1, 'INITIALLY');
  }

  /** Whether a foreign key waits for the commit, or may be made to. */
  private readonly deferral: Rule<Deferral> = this.rule('deferral', () => {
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

  /** A part that is only a path is read as one, so `current_date` and `"x"` there are names. */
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
