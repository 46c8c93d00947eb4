/// <reference lib="esnext.disposable" preserve="true" />
/** The public surface of `genmai`. Everything here is promised for good. */
export type { Document, Value } from './document/value.js';
export type {
  CheckResult,
  Connection,
  Database,
  ExecResult,
  OpenOptions,
  Queryable,
  Statement,
  Stats,
  Transaction,
} from './driver/api.js';
export type {
  Bucket,
  Collection,
  CollectionOptions,
  Filter,
  FindOptions,
  Namespace,
  Patch,
} from './driver/collection-types.js';
export { open } from './driver/open.js';
export type { Query } from './driver/query-types.js';
export { type Sql, sql } from './driver/sql-tag.js';
export type { StatementReport } from './driver/statement-report.js';
export type { Codec } from './encoding/codec.js';
export type { CommitOptions, Engine, Entry, ScanRange, ScanResult, Snapshot, Write } from './engine/engine.js';
export { type ErrorCode, GenmaiError } from './runtime/errors.js';
export type { Limits } from './runtime/limits.js';
