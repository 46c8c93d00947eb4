/** Draws the statements and queries of one seed. Each seed mixes them in different proportions. */
import { Documents } from './documents.js';
import { drawQuery } from './queries.js';
import { ROW_CHANGES } from './row-changes.js';
import { SCHEMA_CHANGES } from './schema-changes.js';
import { drawMix } from './settings.js';

const ROW_WEIGHTS = {
  insert: 6,
  insertMany: 4,
  upsert: 6,
  increment: 6,
  addAmount: 6,
  setField: 8,
  moveKey: 2,
  deleteFew: 4,
  deleteMany: 5,
};
const SCHEMA_WEIGHTS = {
  createTable: 2,
  dropTable: 1,
  renameTable: 1,
  truncate: 1,
  createIndex: 10,
  dropIndex: 3,
  reindex: 1,
  addColumn: 8,
  dropColumn: 5,
  renameColumn: 6,
  changeDefault: 2,
};

export class Workload {
  indexCount = 0;

  constructor(random, settings) {
    this.random = random;
    this.settings = settings;
    this.documents = new Documents(random, settings);
    this.nextRowChange = drawMix(random, ROW_WEIGHTS);
    this.nextSchemaChange = drawMix(random, SCHEMA_WEIGHTS);
    this.schemaRate = random.pick([0.03, 0.2, 0.4]);
  }

  table(state) {
    return this.random.pick(Object.values(state));
  }

  /** Draws a query. The state must have a table. */
  query(state) {
    return drawQuery(this, this.table(state));
  }

  /** Draws a write. The state must have a table, and the statement is valid for any state with the same schema. */
  rowChange(state) {
    const table = this.table(state);
    const isSparse = table.rows.size < this.settings.keyCount / 5;
    const kind = isSparse && this.random.chance(0.5) ? 'insertMany' : this.nextRowChange();
    return { kind, ...ROW_CHANGES[kind](this, table) };
  }

  schemaChange(state) {
    const table = this.table(state);
    const kind = table === undefined ? 'createTable' : this.nextSchemaChange();
    const statement = SCHEMA_CHANGES[kind](this, table, state);
    return statement === undefined ? this.schemaChange(state) : { kind, ...statement };
  }

  change(state) {
    const needsTable = Object.keys(state).length === 0;
    return needsTable || this.random.chance(this.schemaRate) ? this.schemaChange(state) : this.rowChange(state);
  }
}
