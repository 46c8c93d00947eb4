/**
 * Everything that `genmai` exports except `open`, which differs between Node.js and the browser. Programs depend on
 * these names, so they must never be removed or changed incompatibly.
 */

export type {
  Bucket,
  Collection,
  CollectionOptions,
  FindOptions,
  Namespace,
  NearestOptions,
  Patch,
  SearchOptions,
} from './collections/collection-types.js';
export type { Filter } from './collections/filter-types.js';
export type { DialectName } from './dialects/dialect-name.js';
export { Decimal } from './document/decimal.js';
export type { Document, Value } from './document/value.js';
export type {
  BackupOptions,
  CheckResult,
  Connection,
  ConnectOptions,
  Database,
  Migration,
  OpenOptions,
  Queryable,
  Statement,
  Stats,
  Transaction,
} from './driver/api.js';
export { type Sql, sql } from './driver/sql-tag.js';
export type { Codec } from './encoding/codec.js';
export type { Encryption } from './encryption/encryption-types.js';
export type { CommitOptions, Engine, Entry, ScanRange, ScanResult, Snapshot, Write } from './engine/engine.js';
export type { Change, LiveQuery } from './live/live-types.js';
export { type ErrorCode, GenmaiError } from './runtime/errors.js';
export type { Limits } from './runtime/limits.js';
export type { ExecResult, Query } from './session/results/query-types.js';
export type { StatementReport } from './session/statement-report.js';
