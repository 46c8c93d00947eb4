import type { Path } from '../document/path.js';
import type { TypeName } from './ast.js';
import { storedType } from './ast.js';
import type { Rule } from './base-grammar.js';
import { PRECEDENCE } from './precedence.js';
import { QueryGrammar } from './query-grammar.js';
import type { Constraint, Field, ForeignKey, KeyPart, ReferenceAction, Shape, TableDefinition } from './schema-ast.js';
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

export function typeOfField(name: TypeName): Pick<Field, 'type' | 'json'> {
  return { type: storedType(name), json: name === 'json' || undefined };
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
      this.or(index, {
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
        this.or(0, [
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
      this.or(1, [this.on('ALWAYS', () => true), this.on('BY', () => this.words('DEFAULT'))]);
      return this.words('AS', 'IDENTITY') && autoIncrement();
    };
    return this.or(0, [
      this.on('NOT', () => ({ notNull: this.words('NULL') })),
      this.on('NULL', () => ({ notNull: undefined })),
      this.on('DEFAULT', () => ({ default: this.sub(this.expression, PRECEDENCE['||']) })),
      this.on('AUTO_INCREMENT', autoIncrement),
      this.on('AUTOINCREMENT', autoIncrement),
      this.on('GENERATED', identity),
    ]);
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
    const constraint: Constraint = this.or(0, [
      this.on('PRIMARY', () => this.words('KEY') && { kind: 'primaryKey', parts: parts() }),
      this.on('UNIQUE', () => ({ kind: 'unique', parts: parts() })),
      this.on('CHECK', () => this.check()),
      { ALT: () => this.sub(this.references, [path]) },
    ]);
    return { ...constraint, name };
  });

  protected readonly constraint: Rule<Constraint> = this.rule('constraint', () => {
    const name = this.clause(0, 'CONSTRAINT', () => this.sub(this.name));
    const constraint: Constraint = this.or(0, [
      this.on('PRIMARY', () => this.words('KEY') && { kind: 'primaryKey', parts: this.sub(this.keyParts) }),
      this.on('UNIQUE', () => ({
        kind: 'unique',
        parts: this.sub(this.keyParts),
        index: this.clause(1, 'USING', () => this.words('INDEX') && this.sub(this.name)),
      })),
      this.on('CHECK', () => this.check()),
      this.on('FOREIGN', () => this.words('KEY') && this.sub(this.references, this.sub(this.paths))),
    ]);
    return { ...constraint, name };
  });

  private check(): Constraint {
    return { kind: 'check', condition: this.parenthesized(() => this.sub(this.expression)) };
  }

  private readonly references: Rule<ForeignKey, [Path[]]> = this.rule('references', (paths: Path[]) => {
    const parent = this.words('REFERENCES') && this.sub(this.name);
    const parentPaths = this.option(0, () => this.sub(this.paths));
    const actions: Record<'onDelete' | 'onUpdate', ReferenceAction> = { onDelete: 'NO ACTION', onUpdate: 'NO ACTION' };
    this.many(0, () => {
      const event: keyof typeof actions =
        this.words('ON') && this.or(0, [this.on('DELETE', () => 'onDelete'), this.on('UPDATE', () => 'onUpdate')]);
      actions[event] = this.or(1, [
        this.on('RESTRICT', () => 'RESTRICT'),
        this.on('NO', () => this.words('ACTION') && 'NO ACTION'),
        this.on('CASCADE', () => 'CASCADE'),
        this.on('SET', () => this.words('NULL') && 'SET NULL'),
      ]);
    });
    return { kind: 'foreignKey', paths, parent, parentPaths, ...actions };
  });

  protected readonly keyParts: Rule<KeyPart[]> = this.rule('keyParts', () =>
    this.parenthesized(() => this.list(0, () => this.sub(this.keyPart))),
  );

  private readonly keyPart: Rule<KeyPart> = this.rule('keyPart', () => ({
    path: this.sub(this.path),
    each: this.option(0, () => [T.OpenBracket, T.Star, T.CloseBracket].every((symbol) => this.take(symbol))),
    descending: this.sub(this.direction),
  }));
}
