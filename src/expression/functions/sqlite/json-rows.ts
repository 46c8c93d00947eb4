/**
 * `json_each` and `json_tree` in SQLite's dialect. A row's `id` is the byte offset of its member in the JSONB of the
 * whole document.
 */

import { parseJson } from '../../../document/json/json.js';
import type { PathStep } from '../../../document/path.js';
import type { Document } from '../../../document/value.js';
import { stepText, type TableFunction, WALKER_COLUMNS } from '../table-functions.js';
import { converting, type Exact } from './arguments.js';
import { positionOf, readPath } from './json-paths.js';
import { type Json, printJson, stringOf } from './json-text.js';
import { readJson, sqlValueOf } from './json-values.js';
import { JsonbLayout } from './jsonb.js';

interface JsonPosition {
  readonly json: Json;
  readonly key: PathStep | null;
  readonly id: number;
  /** The offset of the value. In an object, the value follows its label. */
  readonly offset: number;
  readonly path: string;
  readonly fullkey: string;
}

function childrenOf({ json, offset, fullkey }: JsonPosition, layout: JsonbLayout): JsonPosition[] {
  if (!('members' in json)) return [];
  let next = offset + layout.headerSize(json);
  return json.members.map((member, i) => {
    const [id, key] = [next, member.label ? stringOf(member.label) : i];
    next += layout.span(member);
    const start = id + layout.size(member.label);
    return { json: member.value, key, id, offset: start, path: fullkey, fullkey: fullkey + stepText(key) };
  });
}

function rowsOf(given: Exclude<Exact, null>, start: string, isDeep: boolean): Document[] {
  const layout = new JsonbLayout();
  let root: JsonPosition | undefined = { json: readJson(given), key: null, id: 0, offset: 0, path: '$', fullkey: '$' };
  for (const step of readPath(start)) root = root && childrenOf(root, layout)[positionOf(root.json, step)];
  if (root === undefined) return [];
  const rows: Document[] = [];
  const visit = (place: JsonPosition, parent: number | null): void => {
    const { json, key, id, path, fullkey } = place;
    const [value, isAtom] = [sqlValueOf(given, json), 'spelling' in json];
    const structure = isAtom ? value : parseJson(printJson(json));
    rows.push({ key, value, json: structure, type: json.type, atom: isAtom ? value : null, id, parent, fullkey, path });
    if (isDeep) for (const child of childrenOf(place, layout)) visit(child, id);
  };
  const top = { ...root, fullkey: start };
  if (isDeep) visit(top, null);
  else if ('spelling' in top.json) visit({ ...top, key: null, path: start }, null);
  else for (const child of childrenOf(top, layout)) visit(child, null);
  return rows;
}

export const JSON_WALKERS = ['json_each', 'json_tree'].map(
  (name): Omit<TableFunction, 'about' | 'example'> => ({
    usage: `sqlite_${name}(json: value, path?: text)`,
    columns: WALKER_COLUMNS,
    givesJsonText: true,
    ...converting((given: Exclude<Exact, null>, start: string = '$') => rowsOf(given, start, name === 'json_tree')),
  }),
);
