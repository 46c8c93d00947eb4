/**
 * Warns about fields that a statement uses but no row has. In an open table, a misspelled field is not an error: it is
 * just NULL in every row.
 */

import type { Table } from '../catalog/table.js';
import { sessionOf } from '../collections/namespace.js';
import type { Path } from '../document/path.js';
import type { Connection } from '../driver/api.js';
import { inOwnDialect } from '../driver/handles.js';
import { surveyOf } from '../io/field-survey.js';
import { someNode } from '../parser/ast.js';
import { foldName } from '../parser/keywords.js';
import { printPath, quoteName } from '../parser/print/print-literal.js';
import type { StatementNode } from '../parser/schema-ast.js';
import { findField } from '../parser/schema-ast.js';
import { didYouMean } from '../runtime/suggest.js';

const SAMPLED_ROWS = 1000;

/** Collects the aliases and column names that the statement itself defines. */
function ownNames(tree: unknown, names = new Set<string>()): Set<string> {
  if (typeof tree !== 'object' || tree === null || ('kind' in tree && tree.kind === 'literal')) return names;
  for (const [key, child] of Object.entries(tree)) {
    if (key !== 'alias' && key !== 'columns' && key !== 'ordinality') ownNames(child, names);
    else for (const name of [child].flat()) if (typeof name === 'string') names.add(foldName(name));
  }
  return names;
}

export class MissingFields {
  /** The fields already known to exist, which need not be searched for again. */
  private readonly found = new Set<string>();

  async notesFor(connection: Connection, statement: StatementNode): Promise<string[]> {
    if (statement.kind !== 'query' && statement.kind !== 'update' && statement.kind !== 'delete') return [];
    const catalog = await sessionOf(connection).catalog();
    const sources: { name: string; alias?: string }[] =
      statement.kind === 'query' ? [] : [{ name: statement.table, alias: statement.alias }];
    const paths: Path[] = [];
    // The columns of a view or a table function are not known here, so skip any statement that reads one.
    const isUnknown = someNode({ ...statement, returning: undefined }, (node) => {
      if (node.kind === 'table') sources.push(node);
      if (node.kind === 'path' && node.path.every((step) => typeof step === 'string')) paths.push(node.path);
      return node.kind === 'function' || (node.kind === 'table' && catalog.find(node.name)?.type !== 'table');
    });
    if (isUnknown || sources.some(({ name }) => catalog.find(name)?.type !== 'table')) return [];
    const own = ownNames(statement);
    const notes = new Set<string>();
    for (const written of paths) {
      const first = foldName(String(written[0]));
      const named = sources.filter(({ name, alias }) => foldName(alias ?? name) === first);
      if (named.length > 0 ? written.length === 1 : own.has(first)) continue;
      const path = named.length > 0 ? written.slice(1) : written;
      const tables = (named.length > 0 ? named : sources).map(({ name }) => catalog.table(name));
      const note = await this.noteFor(connection, tables, path);
      if (note !== undefined) notes.add(note);
    }
    return [...notes];
  }

  private async noteFor(connection: Connection, tables: readonly Table[], path: Path): Promise<string | undefined> {
    const known: string[] = [];
    let rows = 0;
    for (const { name, definition } of tables) {
      const field = findField(definition, String(path[0]));
      const own = printPath([field?.name ?? path[0], ...path.slice(1)]);
      const key = `${name} ${own}`;
      if (this.found.has(key) || (field && path.length === 1)) return undefined;
      if (field === undefined && !definition.open) continue;
      const sample = await surveyOf(connection, name, SAMPLED_ROWS);
      const places = Array.from(sample.places(), (place) => place.path);
      const later = `SELECT 1 FROM ${quoteName(name)} AS t WHERE t.${own} IS NOT NULL`;
      if (places.includes(own) || (await inOwnDialect(connection).query(later).first()))
        return void this.found.add(key);
      known.push(...places);
      rows += sample.count;
    }
    const where = [...new Set(tables.map(({ name }) => name))].join(' or ');
    return rows === 0
      ? undefined
      : `no row of ${where} has the field ${printPath(path)}${didYouMean(printPath(path), known)}`;
  }
}
