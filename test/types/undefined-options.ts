/** Compiled by types.test.js under exactOptionalPropertyTypes, and never run. Every option takes an explicit `undefined`. */

import type {
  Bucket,
  CollectionOptions,
  ConnectOptions,
  FindOptions,
  Limits,
  OpenOptions,
  Query,
  SearchOptions,
} from 'genmai';
import type { EtcdOptions } from 'genmai/etcd';
import type { DumpOptions, ExportOptions, ImportOptions, RestoreOptions } from 'genmai/io';
import type { openLmdb } from 'genmai/lmdb';
import type { PrismaGenmaiOptions } from 'genmai/prisma';
import type { ServeOptions } from 'genmai/server';
import { expectTypeOf } from 'vitest';

/** The names of the options that refuse `undefined`, for each member of a union. */
type Refusing<Options> = Options extends object
  ? { [Name in keyof Options]-?: Record<Name, undefined> extends Pick<Options, Name> ? never : Name }[keyof Options]
  : never;

expectTypeOf<Refusing<Partial<Limits>>>().toEqualTypeOf<keyof Limits>();

expectTypeOf<
  Refusing<
    | OpenOptions
    | OpenOptions['limits']
    | ConnectOptions
    | CollectionOptions<{ id: number }>
    | FindOptions<{ id: number }>
    | SearchOptions<{ id: number }>
    | Parameters<Bucket['list']>[0]
    | Parameters<Query['watch']>[0]
    | Parameters<typeof openLmdb>[1]
    | EtcdOptions
    | DumpOptions
    | ExportOptions
    | ImportOptions
    | RestoreOptions
    | PrismaGenmaiOptions
  >
>().toBeNever();

export const serveOptions: ServeOptions = {
  port: undefined,
  host: undefined,
  token: undefined,
  readOnly: undefined,
  allowedHosts: undefined,
  limits: undefined,
};
