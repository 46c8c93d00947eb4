/** The functions that are used as tables in FROM. Each returns an array with one object for each row. */

import { toJson } from '../../document/json/json.js';
import { getJsonPath, parseJsonPath } from '../../document/json/json-path.js';
import type { PathStep } from '../../document/path.js';
import { type Document, isDocument, type Value } from '../../document/value.js';
import { isContainer, jsonReader } from '../json-operators.js';
import type { Operation, StaticType } from '../term.js';
import { type Documented, withArguments } from './definition.js';
import { jsonTypeOf } from './json.js';

export interface TableFunction extends Documented {
  readonly columns: Readonly<Record<string, StaticType>>;
  /** The `value` column may be JSON text. Each row then also has the parsed value, in a field named `json`. */
  readonly givesJsonText?: true;
  readonly compile: Operation['compile'];
}

function childrenOf(value: Value): [PathStep, Value][] {
  if (Array.isArray(value)) return [...value.entries()];
  return isDocument(value) ? Object.entries(value) : [];
}

export function stepText(step: PathStep): string {
  if (typeof step === 'number') return `[${step}]`;
  return /^[a-z][a-z\d]*$/i.test(step) ? `.${step}` : `.${JSON.stringify(step)}`;
}

export const WALKER_COLUMNS: TableFunction['columns'] = {
  key: 'mixed',
  value: 'mixed',
  type: 'text',
  atom: 'mixed',
  id: 'integer',
  parent: 'integer',
  fullkey: 'text',
  path: 'text',
};

function walker(isDeep: boolean): Pick<TableFunction, 'columns' | 'compile' | 'givesJsonText'> {
  return {
    givesJsonText: true,
    columns: WALKER_COLUMNS,
    compile(this: Documented, inputs, [json]) {
      const read = jsonReader(json);
      return withArguments(this, inputs, (given: Value, start: string = '$') => {
        const rows: Document[] = [];
        const visit = (key: PathStep | null, value: Value, path: string, parent: number | null): void => {
          const [id, fullkey] = [rows.length, key === null ? path : path + stepText(key)];
          const shown = typeof given === 'string' && isContainer(value) ? toJson(value) : value;
          rows.push({
            key,
            value: shown,
            json: value,
            type: jsonTypeOf(value),
            atom: isContainer(value) ? null : value,
            id,
            parent,
            fullkey,
            path,
          });
          if (isDeep) for (const [step, child] of childrenOf(value)) visit(step, child, fullkey, id);
        };
        const root = getJsonPath(read(given), parseJsonPath(start));
        if (root === undefined) return rows;
        if (isDeep || !isContainer(root)) visit(null, root, start, null);
        else for (const [step, child] of childrenOf(root)) visit(step, child, start, null);
        return rows;
      });
    },
  };
}

function children(columns: TableFunction['columns']): Pick<TableFunction, 'columns' | 'compile'> {
  return {
    columns,
    compile(this: Documented, inputs, [json]) {
      const read = jsonReader(json);
      return withArguments(this, inputs, (given: Value) =>
        childrenOf(read(given)).map(([key, value]) => ({ key, value })),
      );
    },
  };
}

export const TABLE_FUNCTIONS: readonly TableFunction[] = [
  {
    usage: 'json_each(json: value, path?: text)',
    about: 'A row for each element or field, with the columns key, value, type, atom, id, parent, fullkey and path.',
    example: ['ARRAY(SELECT key FROM json_each({a: 1, b: 2}))', "['a', 'b']"],
    ...walker(false),
  },
  {
    usage: 'json_tree(json: value, path?: text)',
    about: 'Like `json_each`, but with a row for the value itself and for everything nested in it.',
    example: ['ARRAY(SELECT fullkey FROM json_tree({a: [1]}))', "['$', '$.a', '$.a[0]']"],
    ...walker(true),
  },
  {
    usage: 'jsonb_each(json: value)',
    aliases: ['jsonb_each_text', 'json_each_text'],
    about: 'A row for each field, with the columns key and value.',
    example: ['ARRAY(SELECT value FROM jsonb_each({a: 1}))', '[1]'],
    ...children({ key: 'mixed', value: 'mixed' }),
  },
  {
    usage: 'json_array_elements(json: value)',
    aliases: ['jsonb_array_elements', 'json_array_elements_text', 'jsonb_array_elements_text'],
    about: 'A row for each element, with the column value.',
    example: ["ARRAY(SELECT value FROM json_array_elements('[1, 2]'))", '[1, 2]'],
    ...children({ value: 'mixed' }),
  },
];
