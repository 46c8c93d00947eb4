/**
 * Parses Hrana's JSON into typed requests. The whole body is validated before any of it runs. Unknown fields are
 * ignored.
 */
import { fitsInteger, fromBigInt, type Value } from '../../document/value.js';
import { HttpError } from '../http-error.js';

/** The SQL itself, or the id under which `store_sql` has kept it. */
export type SqlSource = string | number;

export interface Argument {
  readonly value: Value;
  /** True if the client sent a float. The value alone cannot show that when it is a whole number. */
  readonly isReal: boolean;
}

export interface Stmt {
  readonly sql: SqlSource;
  readonly args: readonly Argument[];
  readonly namedArgs: ReadonlyMap<string, Argument>;
  readonly wantRows: boolean;
}

export type BatchCondition =
  | { readonly type: 'ok' | 'error'; readonly step: number }
  | { readonly type: 'not'; readonly operand: BatchCondition }
  | { readonly type: 'and' | 'or'; readonly operands: readonly BatchCondition[] }
  | { readonly type: 'is_autocommit' };

export interface BatchStep {
  readonly condition: BatchCondition | undefined;
  readonly stmt: Stmt;
}

export type StreamRequest =
  | { readonly type: 'close' | 'get_autocommit' }
  | { readonly type: 'execute'; readonly stmt: Stmt }
  | { readonly type: 'batch'; readonly steps: readonly BatchStep[] }
  | { readonly type: 'sequence' | 'describe'; readonly sql: SqlSource }
  | { readonly type: 'store_sql'; readonly id: number; readonly sql: string }
  | { readonly type: 'close_sql'; readonly id: number };

type JsonRecord = Readonly<Record<string, unknown>>;

const DEEPEST_CONDITION = 100;

function malformed(what: string, expected: string, found: unknown): HttpError {
  const shown =
    typeof found === 'object' && found !== null
      ? 'a different kind of object or array'
      : JSON.stringify(found)?.slice(0, 60);
  return new HttpError(400, 'BAD_REQUEST', `expected ${what} to be ${expected}, and found ${shown ?? 'nothing'}`);
}

function object(json: unknown, what: string): JsonRecord {
  if (typeof json === 'object' && json !== null && !Array.isArray(json)) return json as JsonRecord;
  throw malformed(what, 'an object', json);
}

function array(json: unknown, what: string): readonly unknown[] {
  if (Array.isArray(json)) return json;
  throw malformed(what, 'an array', json);
}

function string(json: unknown, what: string): string {
  if (typeof json === 'string') return json;
  throw malformed(what, 'a string', json);
}

function integer(json: unknown, what: string): number {
  if (Number.isSafeInteger(json)) return json as number;
  throw malformed(what, 'an integer', json);
}

function isAbsent(json: unknown): boolean {
  return json === undefined || json === null;
}

export function readBaton(body: unknown): string | undefined {
  const { baton } = object(body, 'the body');
  return isAbsent(baton) ? undefined : string(baton, 'baton');
}

export function readPipeline(body: unknown): StreamRequest[] {
  return array(object(body, 'the body').requests, 'requests').map(readRequest);
}

function readRequest(json: unknown): StreamRequest {
  const request = object(json, 'a request');
  const { type } = request;
  switch (type) {
    case 'close':
    case 'get_autocommit':
      return { type };
    case 'execute':
      return { type, stmt: readStmt(request.stmt) };
    case 'batch':
      return { type, steps: readBatch(request) };
    case 'sequence':
    case 'describe':
      return { type, sql: readSql(request) };
    case 'store_sql':
      return { type, id: integer(request.sql_id, 'sql_id'), sql: string(request.sql, 'sql') };
    case 'close_sql':
      return { type, id: integer(request.sql_id, 'sql_id') };
    default:
      throw malformed("a request's type", "one of Hrana's, such as execute", type);
  }
}

export function readBatch(holder: unknown): BatchStep[] {
  const { steps } = object(object(holder, 'the body').batch, 'batch');
  return array(steps, 'steps').map((json, position) => {
    const { condition, stmt } = object(json, 'a step');
    return { condition: isAbsent(condition) ? undefined : readCondition(condition, position, 0), stmt: readStmt(stmt) };
  });
}

function readCondition(json: unknown, position: number, depth: number): BatchCondition {
  if (depth > DEEPEST_CONDITION) throw malformed('a condition', `at most ${DEEPEST_CONDITION} levels deep`, depth);
  const { type, step, cond, conds } = object(json, 'a condition');
  const readOperand = (operand: unknown): BatchCondition => readCondition(operand, position, depth + 1);
  switch (type) {
    case 'ok':
    case 'error': {
      const earlier = integer(step, 'step');
      if (earlier < 0 || earlier >= position)
        throw malformed('step', `the number of a step before step ${position}`, step);
      return { type, step: earlier };
    }
    case 'not':
      return { type, operand: readOperand(cond) };
    case 'and':
    case 'or':
      return { type, operands: array(conds, 'conds').map(readOperand) };
    case 'is_autocommit':
      return { type };
    default:
      throw malformed("a condition's type", 'ok, error, not, and, or, or is_autocommit', type);
  }
}

function readSql({ sql, sql_id }: JsonRecord): SqlSource {
  if (isAbsent(sql_id)) return string(sql, 'sql');
  if (isAbsent(sql)) return integer(sql_id, 'sql_id');
  throw malformed('sql_id', 'left out where sql is given', sql_id);
}

function readStmt(json: unknown): Stmt {
  const stmt = object(json, 'stmt');
  const wantRows = stmt.want_rows ?? true;
  if (typeof wantRows !== 'boolean') throw malformed('want_rows', 'true or false', wantRows);
  const named = array(stmt.named_args ?? [], 'named_args').map((each) => {
    const { name, value } = object(each, 'a named argument');
    return [string(name, "an argument's name"), readArgument(value)] as const;
  });
  return {
    sql: readSql(stmt),
    args: array(stmt.args ?? [], 'args').map(readArgument),
    namedArgs: new Map(named),
    wantRows,
  };
}

function readArgument(json: unknown): Argument {
  const argument = object(json, 'a value');
  return { value: readValue(argument), isReal: argument.type === 'float' };
}

function readValue({ type, value, base64 }: JsonRecord): Value {
  switch (type) {
    case 'null':
      return null;
    case 'text':
      return string(value, 'a text value');
    case 'float':
      if (typeof value === 'number') return value;
      throw malformed('a float value', 'a number', value);
    case 'integer':
      if (typeof value === 'string' && /^-?\d{1,19}$/.test(value) && fitsInteger(BigInt(value)))
        return fromBigInt(BigInt(value));
      throw malformed('an integer value', 'a string of digits that fits in 64 bits', value);
    case 'blob':
      return readBase64(string(base64, 'base64'));
    default:
      throw malformed("a value's type", 'null, integer, float, text or blob', type);
  }
}

/** Node silently skips characters that are not base64, so an invalid blob is detected by its decoded length. */
function readBase64(text: string): Uint8Array {
  const bytes = Buffer.from(text, 'base64');
  const padding = Number(text.endsWith('=')) + Number(text.endsWith('=='));
  if (Math.ceil((bytes.length * 4) / 3) !== text.length - padding) throw malformed('a blob', 'base64', text);
  return bytes;
}
