/// <reference lib="esnext.disposable" preserve="true" />
/** The public surface of `genmai`. Everything here is promised for good. */

export type {
  Bucket,
  Collection,
  CollectionOptions,
  Filter,
  FindOptions,
  Namespace,
  Patch,
  SearchOptions,
} from './collections/collection-types.js';
export type { Document, Value } from './document/value.js';
export type {
  CheckResult,
  Connection,
  Database,
  Migration,
  OpenOptions,
  Queryable,
  Statement,
  Stats,
  Transaction,
} from './driver/api.js';
export { open } from './driver/open.js';
export { type Sql, sql } from './driver/sql-tag.js';
export type { Codec } from './encoding/codec.js';
export type { CommitOptions, Engine, Entry, ScanRange, ScanResult, Snapshot, Write } from './engine/engine.js';
export { type ErrorCode, GenmaiError } from './runtime/errors.js';
export type { Limits } from './runtime/limits.js';
export type { Query } from './session/query-types.js';
export type { ExecResult } from './session/session.js';
export type { StatementReport } from './session/statement-report.js';
