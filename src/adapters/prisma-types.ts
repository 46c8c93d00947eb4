/**
 * The part of Prisma's driver adapter interface that Genmai implements. `prisma.ts` checks it against Prisma's own
 * types.
 */

/** The members of Prisma's `ColumnTypeEnum` that a result can have. */
export const TYPES = {
  int32: 0,
  int64: 1,
  float: 2,
  double: 3,
  numeric: 4,
  boolean: 5,
  text: 7,
  date: 8,
  time: 9,
  dateTime: 10,
  json: 11,
  bytes: 13,
  unknownNumber: 128,
} as const;

export type ColumnType = (typeof TYPES)[keyof typeof TYPES];

export interface PrismaResult {
  columnNames: string[];
  columnTypes: ColumnType[];
  rows: unknown[][];
}

/** How a DateTime is stored: as ISO 8601 text, or as milliseconds since 1970. */
export type TimestampFormat = 'iso8601' | 'unixepoch-ms';

export interface PrismaQuery {
  readonly sql: string;
  readonly args: readonly unknown[];
  readonly argTypes: readonly { readonly scalarType: string }[];
}

export interface PrismaQueryable {
  readonly provider: 'sqlite';
  readonly adapterName: string;
  queryRaw(query: PrismaQuery): Promise<PrismaResult>;
  executeRaw(query: PrismaQuery): Promise<number>;
}

export interface PrismaTransaction extends PrismaQueryable {
  readonly options: { usePhantomQuery: boolean };
  commit(): Promise<void>;
  rollback(): Promise<void>;
}

/** The connected driver that Prisma sends its queries to. Applications do not call it directly. */
export interface PrismaDriver extends PrismaQueryable {
  executeScript(script: string): Promise<void>;
  startTransaction(isolationLevel?: string): Promise<PrismaTransaction>;
  dispose(): Promise<void>;
}
