import { allFields, type Table } from '../catalog/table.js';
import { type CompiledInsert, compileInsertRow } from '../codegen/insert-row.js';
import { Tier } from '../codegen/tier.js';
import type { Document, Value } from '../document/value.js';
import { shortcut } from '../runtime/shortcuts.js';
import type { StorageTransaction } from '../storage/transaction.js';

const COMPILE_INSERTS = shortcut('compile inserts');
/** With many more fields than this, the generated function would be too long for V8 to optimise. */
const MOST_FIELDS = 100;
/** The generated code is discarded once it has declined this many more rows than it has handled. */
const MOST_NET_REFUSALS = 1000;

/** A fast path for a table that receives many inserts: generated code checks and encodes each row in one pass. */
export class OnePassRows {
  private readonly tier = new Tier<CompiledInsert>();
  private netRefusals = 0;

  constructor(
    private readonly table: Table,
    private readonly rules: { fitsAt(path: readonly string[]): (value: Value) => boolean },
  ) {}

  /** Returns `undefined` if the row must take the general path. The caller has to test the CHECK constraints. */
  tryMake(
    given: Document,
    serial: Value,
    nextKey: number,
    transaction: StorageTransaction,
  ): ReturnType<CompiledInsert> {
    const { tier } = this;
    if (!COMPILE_INSERTS.enabled) return undefined;
    if (tier.isDue) tier.compile(() => this.compile());
    if (tier.code === undefined) {
      tier.noteInterpreted(1);
      return undefined;
    }
    const row = tier.code(given, serial, nextKey, transaction.codecOf(this.table.space).rowWriter);
    this.netRefusals += row === undefined ? 1 : -1;
    if (row !== undefined) COMPILE_INSERTS.take();
    else if (this.netRefusals > MOST_NET_REFUSALS) tier.giveUp();
    return row;
  }

  private compile(): CompiledInsert | undefined {
    const { space, definition, primaryKey } = this.table;
    const { fields } = definition;
    if (fields.length === 0 || fields.length > MOST_FIELDS) return undefined;
    for (const { field } of allFields(definition)) if (field.generated) return undefined;
    const key = (primaryKey?.parts ?? []).map(({ path, expression, fold, descending }) => ({
      at: path.length === 1 && !expression && !fold ? fields.findIndex(({ name }) => name === path[0]) : -1,
      descending: descending === true,
    }));
    if (key.some(({ at }) => at < 0)) return undefined;
    const inserted = fields.map((field) => ({ field, fits: this.rules.fitsAt([field.name]) }));
    return compileInsertRow(space, inserted, key);
  }
}
