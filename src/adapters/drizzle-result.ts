/** What a statement without rows gives. The names are those of better-sqlite3. */
export interface RunResult {
  readonly changes: number;
  /** The key of the last row inserted, or 0 if that is no integer. */
  readonly lastInsertRowid: number | bigint;
}
