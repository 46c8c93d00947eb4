/** The rules for the list of fields in CREATE TABLE, and for a single field, which ALTER TABLE also uses. */

import { type Path, samePath } from '../../document/path.js';
import type { TypeSize } from '../../document/sized-types.js';
import { type Expression, isOperation, type KeyPart, literal, stepsOf, storedType, type WrittenType } from '../ast.js';
import { TYPE_NAMES } from '../keywords.js';
import {
  type Constraint,
  type Declaration,
  declaredPath,
  type Field,
  type Shape,
  type TableDefinition,
} from '../schema-ast.js';
import * as T from '../tokens.js';
import type { Rule } from './base-grammar.js';
import { ConstraintGrammar, type Deferral } from './constraint-grammar.js';

const FROM_ONE = { start: 1n, step: 1n };

type FieldType = Pick<Field, 'type' | keyof TypeSize | 'json' | 'exact' | 'declared'>;

/** The properties that one clause of a field's definition sets, such as NOT NULL or DEFAULT. */
type Property = Partial<Field> & { readonly defaultText?: string; readonly virtual?: true };

/**
 * Adds a field under the path `parent`, creating open objects along the path as needed. Returns `undefined` if the
 * field exists already, or if a field on the path is not an object.
 */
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

/** Sets every property, even to `undefined`, so that spreading the result replaces a field's old type completely. */
export function typeOfField({ type, precision, scale, dimensions }: WrittenType): Omit<FieldType, 'declared'> {
  const [json, exact] = [type === 'json' || undefined, type === 'number' || undefined];
  return { type: storedType(type), precision, scale, dimensions, json, exact };
}

/** In `DEFAULT x COLLATE c`, the COLLATE is parsed as part of the expression, but it belongs to the field. */
function defaultAndCollation(expression: Expression): Partial<Field> {
  if (!isOperation(expression, 'COLLATE')) return { default: expression };
  return { default: expression.operands[0], collation: String(stepsOf(expression)[0]) };
}

export abstract class TableGrammar extends ConstraintGrammar {
  /** The parenthesised list of fields and constraints of a table, or of the nested object at `prefix`. */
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
          this.fail(start, 'this field is declared twice, or inside a field that is not an object');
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
    // A list that has only constraints declares no fields, so it allows any field.
    return { fields: shape.fields, open: shape.open || shape.fields.length === 0, constraints };
  });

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
        // SQLite lets a clause be repeated. The last one wins, except that NULL does not undo NOT NULL.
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
        const implied = typeOfField({ type: inner ? 'object' : 'any' });
        const field: Field = { name: own.at(-1) as string, ...implied, ...type, shape, declared, ...rest };
        return { parent: own.slice(0, -1), field, constraints: [...(inner?.constraints ?? []), ...constraints] };
      });
    },
  );

  /** Whether any type name is accepted. The dialect's lowering then maps the name to one of our types. */
  protected get keepsTypeNames(): boolean {
    return this.dialect.name === 'sqlite' || this.dialect.name === 'postgres';
  }

  private seesType(): boolean {
    return this.keepsTypeNames ? this.seesTypeWord() : this.sees(1, T.Identifier);
  }

  protected readonly fieldType: Rule<FieldType> = this.rule('fieldType', () => {
    const written = (): FieldType => {
      const guess = TYPE_NAMES.get(this.LA(1).image.toUpperCase()) ?? 'any';
      return { ...typeOfField({ type: guess }), declared: { type: this.sub(this.writtenType) } };
    };
    return this.oneOf(0, {
      ERR_MSG: 'a type',
      DEF: [{ GATE: () => this.keepsTypeNames, ALT: written }, { ALT: () => typeOfField(this.sub(this.type)) }],
    });
  });

  /**
   * Our syntax for recording how a column was declared in SQLite's dialect: `DECLARED ('type' [NUMERIC] [VIRTUAL]
   * [NULL] [DEFAULT 'text'])`.
   */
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

  /** SQLite treats a name after DEFAULT as a string, whether or not it is quoted. */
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

  /** VIRTUAL is accepted, but the field is stored just like a STORED one. */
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
}
