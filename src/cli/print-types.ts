/**
 * `genmai types`: prints TypeScript types for a database's rows. A declared field gets its declared type. The types of
 * other fields are inferred from their values.
 */

import { MIGRATION_TABLE, sessionOf } from '../collections/namespace.js';
import type { ValueType } from '../document/value.js';
import type { Transaction } from '../driver/api.js';
import { type FieldSurvey, surveyOf } from '../io/field-survey.js';
import type { Field, Shape } from '../parser/schema-ast.js';

const SCALAR_TYPES: Record<Exclude<ValueType, 'array' | 'object' | 'decimal'>, string> = {
  null: 'null',
  boolean: 'boolean',
  integer: 'number',
  double: 'number',
  text: 'string',
  timestamp: 'Date',
  blob: 'Uint8Array',
  vector: 'Float32Array',
};

const LONG_DECIMAL_TYPES = ['number', 'bigint', "import('genmai').Decimal"];

/** The names that the generated code uses, which a table's interface must avoid. */
const TAKEN = [
  'Date',
  'Uint8Array',
  'Float32Array',
  'Array',
  'Record',
  'Omit',
  'Value',
  'Generated',
  'Tables',
  'KyselyTables',
];

function property(name: string): string {
  return /^[A-Za-z_$][\w$]*$/.test(name)
    ? name
    : JSON.stringify(name).replace(/[^ -~]/g, (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

function block(lines: readonly string[]): string {
  return `{\n${lines.map((line) => `  ${line.replaceAll('\n', '\n  ')};\n`).join('')}}`;
}

function objectType(shape: Shape | undefined, seen: FieldSurvey | undefined): string {
  const declared = shape?.fields ?? [];
  const objects = seen?.types.get('object') ?? 0;
  const line = (name: string, field?: Field): string => {
    const values = seen?.fields.get(name);
    const isRequired =
      field?.notNull ||
      field?.default ||
      field?.generated ||
      (field && shape?.open === false) ||
      (objects > 0 && values?.count === objects);
    return `${property(name)}${isRequired ? '' : '?'}: ${valueType(field, values)}`;
  };
  if (seen?.hasMoreNames && declared.length === 0) return 'Record<string, Value>';
  const others = [...(seen?.fields.keys() ?? [])].filter((name) => declared.every((field) => field.name !== name));
  const lines = [...declared.map((field) => line(field.name, field)), ...others.map((name) => line(name))];
  return lines.length === 0 ? 'Record<string, Value>' : block(lines);
}

/** Whether every value of a DECIMAL field is a safe JavaScript number, as any decimal of up to 15 digits is. */
function fitsNumber({ precision, scale = 0 }: Field): boolean {
  return precision !== undefined && precision - Math.min(scale, 0) <= 15 && scale < 300;
}

function valueType(field: Field | undefined, seen: FieldSurvey | undefined): string {
  const found = [...(seen?.types.keys() ?? [])];
  const types = (field && field.type !== 'any' ? [field.type] : found).filter((type) => type !== 'null');
  if (types.length === 0) return 'Value';
  const names = types.flatMap((type) => {
    if (type === 'object') return objectType(field?.shape, seen);
    if (type === 'decimal') return field && fitsNumber(field) ? 'number' : LONG_DECIMAL_TYPES;
    if (type !== 'array') return SCALAR_TYPES[type];
    const element = valueType(undefined, seen?.elements);
    return /^\w+$/.test(element) ? `${element}[]` : `Array<${element}>`;
  });
  if (seen?.hasBigints) names.push('bigint');
  if (field ? !field.notNull : found.includes('null')) names.push('null');
  return [...new Set(names)].join(' | ');
}

export async function printTypes(transaction: Transaction): Promise<string> {
  const catalog = await sessionOf(transaction).catalog();
  const used = new Set(TAKEN);
  const [interfaces, rows, forKysely]: string[][] = [[], [], []];
  for (const entry of catalog.entries) {
    if (
      (entry.type !== 'table' && entry.type !== 'view') ||
      entry.name === MIGRATION_TABLE ||
      entry.name.startsWith('__drizzle')
    )
      continue;
    const words = entry.name.match(/[A-Za-z\d]+/g) ?? [];
    let name = words
      .map((word) => word[0].toUpperCase() + word.slice(1))
      .join('')
      .replace(/^(?![A-Z])/, 'Table');
    while (used.has(name)) name += 'Row';
    used.add(name);
    const definition = entry.type === 'table' ? entry.table.definition : undefined;
    const type = objectType(definition, await surveyOf(transaction, entry.name));
    interfaces.push(type[0] === '{' ? `export interface ${name} ${type}` : `export type ${name} = ${type};`);
    rows.push(`${property(entry.name)}: ${name}`);
    const generated = (definition?.fields ?? [])
      .filter((field) => field.default || field.autoIncrement || field.generated)
      .map((field) => JSON.stringify(field.name));
    forKysely.push(
      `${property(entry.name)}: ${generated.length === 0 ? name : `Generated<${name}, ${generated.join(' | ')}>`}`,
    );
  }
  const body = interfaces.join('\n\n');
  return [
    `// Made by "genmai types".${/\bValue\b/.test(body) ? "\nimport type { Value } from 'genmai';" : ''}`,
    body,
    `/** The rows of each table and view. */\nexport interface Tables ${block(rows)}`,
    `/** Marks the fields that an INSERT may leave out, as Kysely's ColumnType does. */
export type Generated<Row, Names extends keyof Row> = Omit<Row, Names> & {
  [Name in Names]-?: { readonly __select__: Row[Name]; readonly __insert__: Row[Name] | undefined; readonly __update__: Row[Name] };
};`,
    `/** For \`new Kysely<KyselyTables>\`. */\nexport interface KyselyTables ${block(forKysely)}`,
  ]
    .filter(Boolean)
    .join('\n\n');
}
