/** The result of a Drizzle statement that returns no rows. The field names match better-sqlite3's. */
export interface RunResult {
  /** The number of rows inserted, updated or deleted. */
  readonly changes: number;
  /** The key of the last row inserted, or 0 if there is none or the key is not a number. */
  readonly lastInsertRowid: number | bigint;
}
