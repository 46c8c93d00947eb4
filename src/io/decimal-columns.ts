/** Formats a query's DECIMAL columns as people expect: `1.50` and `0.0000001`, not `1.5` and `1e-7`. */

import { formatScaled, toScaled } from '../document/decimal.js';
import { isNumeric, type Value } from '../document/value.js';
import type { LazyQuery } from '../session/results/query.js';
import type { Query } from '../session/results/query-types.js';

export class DecimalColumns {
  /** The scale of each DECIMAL column. It is not known until the query has returned a row. */
  private places: ReadonlyMap<string, number> | undefined;

  constructor(private readonly query: Query<unknown>) {}

  /** Returns `undefined` if the column is not a DECIMAL, or the value is NULL. */
  format(name: string, value: Value): string | undefined {
    if (!isNumeric(value)) return undefined;
    this.places ??= this.findPlaces();
    const places = this.places.get(name);
    if (places === undefined || (typeof value === 'number' && !Number.isFinite(value))) return undefined;
    return formatScaled(toScaled(value), places);
  }

  private findPlaces(): Map<string, number> {
    const { columns, starColumns } = (this.query as LazyQuery<unknown>).layout;
    const places = new Map<string, number>();
    for (const column of starColumns ?? columns) {
      if (column.name !== undefined && column.type() === 'decimal')
        places.set(column.name, column.scale?.() ?? column.declared?.scale ?? 0);
    }
    return places;
  }
}
