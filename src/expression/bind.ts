/** Turns an expression into a term. What names mean is left to a scope, so that constraints and queries share this. */
import { cast } from '../document/cast.js';
import { operandsEqual } from '../document/compare.js';
import { formatPath, type Path, type PathStep } from '../document/path.js';
import { type DeclaredType, type Document, setField, truthOf } from '../document/value.js';
import { type Call, type Case, type Expression, type Operator, operation } from '../parser/ast.js';
import { GenmaiError } from '../runtime/errors.js';
import { notFound } from '../runtime/suggest.js';
import type { AggregateDefinition } from './aggregates.js';
import { operationOf } from './function-definition.js';
import { AGGREGATES_BY_NAME, checkArity, SCALARS, type UserFunctions, withoutPackage } from './functions.js';
import { bounded, OPERATORS } from './operators.js';
import {
  commonType,
  constant,
  type FieldTerm,
  isApplication,
  type Operation,
  sameTerm,
  type Term,
  typeOf,
} from './term.js';

type Node<Kind> = Extract<Expression, { kind: Kind }>;

export interface Names {
  readonly functions: UserFunctions;
  path(path: Path): Term;
  /** A whole row, as an object. */
  star(table: string | undefined): Term;
  /** `pk()`, or `undefined` where there is no such table. */
  key(table: string | undefined): Term | undefined;
  parameter(node: Node<'parameter'>): Term;
  subquery(node: Node<'subquery'>): Term;
  aggregate(call: Call, definition: AggregateDefinition): Term;
  /** Is told of each sequence that is named, and may refuse it. */
  sequence(name: string): void;
  /** Gives a slot where the fields of an object literal may use earlier ones. */
  scratchSlot?(): number;
}

export function bind(expression: Expression, names: Names): Term {
  const bindAll = (operands: readonly Expression[]): Term[] => operands.map((operand) => bind(operand, names));
  switch (expression.kind) {
    case 'literal':
      return { ...constant(expression.value, expression.double && 'double'), source: expression };
    case 'parameter':
      return names.parameter(expression);
    case 'path':
      return names.path(expression.path);
    case 'star':
      return names.star(expression.table);
    case 'default':
      throw new GenmaiError('SYNTAX', 'DEFAULT can only stand for a whole value in INSERT or UPDATE');
    case 'operation': {
      const { operator } = expression;
      const operands = bindAll(expression.operands);
      return (
        (operator === 'OR' && asList(operands, expression)) ||
        application(operator, OPERATORS[operator], operands, expression)
      );
    }
    case 'cast':
      return application(`CAST ${expression.type}`, castTo(expression.type), bindAll([expression.operand]), expression);
    case 'subquery':
      return names.subquery(expression);
    case 'object':
      return bindObject(expression, names);
    case 'case':
      return bindCase(expression, names);
    case 'call':
      return bindCall(expression, names);
    case 'nextValue':
      names.sequence(expression.sequence);
      return {
        ...bindCall(
          { kind: 'call', name: 'nextval', operands: [{ kind: 'literal', value: expression.sequence }] },
          names,
        ),
        source: expression,
      };
  }
}

export function application(name: string, operation: Operation, operands: readonly Term[], source: Expression): Term {
  return { kind: 'application', name, operation, operands, source };
}

/** An operator over terms that are bound already. */
export function apply(operator: Operator, ...operands: Term[]): Term {
  return application(
    operator,
    OPERATORS[operator],
    operands,
    operation(operator, ...operands.map((operand) => operand.source)),
  );
}

export function callBuiltIn(name: string, operands: readonly Term[]): Term {
  const source: Call = { kind: 'call', name, operands: operands.map((operand) => operand.source) };
  const definition = SCALARS.get(name);
  if (definition === undefined) throw notFound('function', name, SCALARS.keys());
  return application(name, operationOf(definition), operands, source);
}

/** The term for a path inside another. A strict object refuses a field that it lacks. */
export function descend(term: Term, path: Path): Term {
  return path.reduce(stepInto, term);
}

function stepInto(outer: Term, step: PathStep): Term {
  if (outer.kind !== 'field') return apply('SUBSCRIPT', outer, constant(step));
  const { shape, source } = outer;
  const field = shape?.fields.find((each) => each.name === step);
  const named = source.kind === 'path' ? source.path : [];
  if (shape !== undefined && !shape.open && field === undefined) {
    throw notFound(
      'field',
      String(step),
      shape.fields.map((each) => each.name),
      named.length > 0 ? ` in ${formatPath(named)}` : '',
    );
  }
  return {
    ...outer,
    path: [...outer.path, step],
    type: field?.type ?? 'any',
    shape: field?.shape,
    source: { kind: 'path', path: [...named, step] },
  };
}

/** `a = 1 OR a = 2 OR …` means the same as IN, which takes one look however long it is. */
function asList(choices: readonly Term[], source: Expression): Term | undefined {
  const pairs = choices.flatMap((choice) => (isApplication(choice, '=') ? [choice.operands] : []));
  const isChoice = ([field, value]: readonly Term[]): boolean =>
    field.kind === 'field' && sameTerm(field, pairs[0][0]) && (value.kind === 'constant' || value.kind === 'parameter');
  if (pairs.length < choices.length || !pairs.every(isChoice)) return undefined;
  const values = pairs.map(([, value]) => value);
  const list = application('ARRAY', OPERATORS.ARRAY, values, {
    kind: 'operation',
    operator: 'ARRAY',
    operands: values.map((value) => value.source),
  });
  return application('IN', OPERATORS.IN, [pairs[0][0], list], source);
}

function castTo(type: DeclaredType): Operation {
  return {
    type,
    compile:
      ([input]) =>
      (row, context) =>
        cast(input(row, context), type),
  };
}

export function objectOf(fields: readonly string[], operands: readonly Term[], slot?: number): Term {
  const build: Operation = {
    type: 'object',
    pinned: slot !== undefined,
    compile: (inputs) => (row, context) => {
      const document: Document = {};
      if (slot !== undefined) row[slot] = document;
      for (let i = 0; i < inputs.length; i++) setField(document, fields[i], inputs[i](row, context));
      return bounded(document, context);
    },
  };
  return application(JSON.stringify(fields), build, operands, {
    kind: 'object',
    names: fields,
    operands: operands.map((operand) => operand.source),
  });
}

function bindObject({ names: fields, operands }: Node<'object'>, names: Names): Term {
  const earlier = new Map<string, Term>();
  let slot: number | undefined;
  const path = ([first, ...rest]: Path): Term => {
    const field = earlier.get(first as string);
    if (field === undefined) return names.path([first, ...rest]);
    slot ??= names.scratchSlot?.() as number;
    const term: FieldTerm = {
      kind: 'field',
      slot,
      path: [first],
      type: typeOf(field),
      source: { kind: 'path', path: [first] },
    };
    return descend(term, rest);
  };
  const inner: Names = names.scratchSlot === undefined ? names : Object.assign(Object.create(names), { path });
  for (const [i, field] of fields.entries()) earlier.set(field, bind(operands[i], inner));
  return objectOf(fields, [...earlier.values()], slot);
}

/** The operands are WHEN and THEN in pairs, then ELSE, then the subject if there is one. */
function bindCase(source: Case, names: Names): Term {
  const { subject, branches, otherwise = { kind: 'literal', value: null } } = source;
  const last = branches.length;
  const choose: Operation = {
    type: (operands) => commonType(operands.filter((_, i) => i === last || (i < last && i % 2 === 1))),
    compile: (inputs) => (row, context) => {
      const value = inputs[last + 1]?.(row, context);
      for (let i = 0; i < last; i += 2) {
        const when = inputs[i](row, context);
        if (value === undefined ? truthOf(when) : value !== null && when !== null && operandsEqual(value, when))
          return inputs[i + 1](row, context);
      }
      return inputs[last](row, context);
    },
  };
  return application(
    'CASE',
    choose,
    [...branches, otherwise, ...(subject ? [subject] : [])].map((operand) => bind(operand, names)),
    source,
  );
}

function bindCall(call: Call, names: Names): Term {
  const name = withoutPackage(call.name);
  const count = call.operands.length;
  const own = names.functions.get(name);
  const [scalar, aggregate] = [SCALARS.get(name), AGGREGATES_BY_NAME.get(name)];
  if (aggregate !== undefined && own === undefined && (scalar === undefined || count < 2))
    return names.aggregate(call, aggregate);
  if (call.distinct || call.orderBy || call.filter)
    throw new GenmaiError('SYNTAX', `DISTINCT, ORDER BY and FILTER are for aggregates, and ${name} is not one`);

  const key = /(^|\.)pk$/.test(name) && count === 0 ? names.key(name.slice(0, -3) || undefined) : undefined;
  if (key !== undefined) return key;
  const operands = call.operands.map((operand) => bind(operand, names));
  if (own !== undefined) return application(`${name}()`, own, operands, call);
  if (scalar === undefined)
    throw notFound('function', name, [...SCALARS.keys(), ...AGGREGATES_BY_NAME.keys(), ...names.functions.keys()]);
  checkArity(scalar, count);
  return { ...callBuiltIn(name, operands), source: call };
}
