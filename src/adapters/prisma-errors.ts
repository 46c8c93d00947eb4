/** Converts Genmai's errors to the driver errors from which Prisma derives its own codes, such as P2002. */
import type { MappedError } from '@prisma/driver-adapter-utils';
import { GenmaiError } from '../runtime/errors.js';
import { toSqliteError } from './sqlite-errors.js';

/** Prisma recognises this error by its `name` and `cause`, so the package with Prisma's own class is not needed. */
class DriverAdapterError extends Error {
  override readonly name = 'DriverAdapterError';

  constructor(cause: MappedError & { originalCode?: string; originalMessage?: string }) {
    super('message' in cause ? cause.message : cause.kind, { cause });
  }
}

export function isolationError(level: string): Error {
  return new DriverAdapterError({ kind: 'InvalidIsolationLevel', level });
}

export function throwForPrisma(error: unknown): never {
  if (!(error instanceof GenmaiError)) throw error;
  const { rawCode, message } = toSqliteError(error);
  throw new DriverAdapterError({
    originalCode: String(rawCode),
    originalMessage: message,
    ...(kindOf(error) ?? { kind: 'sqlite', extendedCode: rawCode, message }),
  });
}

/** Returns `undefined` if Prisma has no specific code for the error. */
function kindOf(error: GenmaiError): MappedError | undefined {
  const { code, objectKind, objectName } = error;
  if (code === 'CONSTRAINT') return violationOf(error);
  if (code === 'CONFLICT') return { kind: 'TransactionWriteConflict' };
  if (code === 'TIMEOUT') return { kind: 'SocketTimeout' };
  if (code !== 'NOT_FOUND') return undefined;
  if (objectKind === 'table') return { kind: 'TableDoesNotExist', table: objectName };
  return objectKind === 'field' ? { kind: 'ColumnNotFound', column: objectName } : undefined;
}

function violationOf({ violation, table, fields, constraint: index = '' }: GenmaiError): MappedError | undefined {
  const constraint = fields === undefined ? { index } : { fields: [...fields] };
  switch (violation) {
    case 'primaryKey':
    case 'unique':
    case 'rowid':
      return { kind: 'UniqueConstraintViolation', constraint, table };
    case 'notNull':
      return { kind: 'NullConstraintViolation', constraint };
    case 'foreignKey':
      return { kind: 'ForeignKeyConstraintViolation', constraint: { foreignKey: {} } };
    case 'check':
    case 'trigger':
    case undefined:
      return undefined;
  }
}
