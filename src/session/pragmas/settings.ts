/**
 * The pragmas that read or change a setting. There are three kinds:
 *
 * - `HONOURED` settings work as they do in SQLite.
 * - `HINTS` cannot affect any result, so they are only stored and reported back.
 * - `FIXED` settings would affect results but are not supported, so changing one is an error.
 */
import { META } from '../../encoding/spaces.js';
import type { Pragma } from '../../parser/control-ast.js';
import { GenmaiError } from '../../runtime/errors.js';
import { wait } from '../../runtime/task.js';
import { DeferredChecks } from '../../table/deferred-checks.js';
import { badValue, integerOf, type PragmaDefinition, type PragmaTable, switchOf } from './definition.js';

/** The numbers that an application can store in its database, and the keys of their records. */
export const STORED_NUMBERS = { user_version: `${META}user_version`, application_id: `${META}application_id` };

function storedNumber(key: string): PragmaDefinition {
  return {
    sets: 'database',
    *run(pragma, { transaction }) {
      if (pragma.value === undefined) return [[(yield* wait(transaction.record(key))) ?? 0]];
      const number = integerOf(pragma);
      // As in SQLite, the value is a signed 32-bit integer, so an id such as 0xCAFEF00D reads back as a negative
      // number.
      if (number < -(2 ** 31) || number >= 2 ** 32) throw badValue(pragma, 'an integer of up to 32 bits');
      transaction.setRecord(key, number | 0 || null);
      return undefined;
    },
  };
}

const HONOURED: PragmaTable = {
  user_version: storedNumber(STORED_NUMBERS.user_version),
  application_id: storedNumber(STORED_NUMBERS.application_id),
  foreign_keys: {
    sets: 'connection',
    run(pragma, { transaction, explicit, request: { variables } }) {
      if (pragma.value === undefined) {
        const isFixed = explicit !== undefined && transaction.writable;
        return [[Number(isFixed ? DeferredChecks.ifAny(transaction)?.enforces !== false : variables.foreignKeys)]];
      }
      const isOn = switchOf(pragma);
      if (explicit === undefined) variables.foreignKeys = isOn;
      else DeferredChecks.of(transaction).ignoredSwitchOff = !isOn;
      return undefined;
    },
  },
  defer_foreign_keys: {
    sets: 'connection',
    run(pragma, { transaction, explicit, request: { variables } }) {
      const checks = explicit && DeferredChecks.of(transaction);
      if (pragma.value === undefined) return [[Number(checks?.defersByPragma ?? variables.defersNextTransaction)]];
      if (checks === undefined) variables.defersNextTransaction = switchOf(pragma);
      else checks.defersByPragma = switchOf(pragma);
      return undefined;
    },
  },
  query_only: {
    sets: 'connection',
    run(pragma, { request: { variables } }) {
      if (pragma.value === undefined) return [[Number(variables.queryOnly)]];
      variables.queryOnly = switchOf(pragma);
      return undefined;
    },
  },
};

type Hint = string | number;

/**
 * Defines a setting that tunes SQLite's files or caches, and has no effect here. With `echoes`, setting it also returns
 * the new value.
 */
function hint(initial: Hint, read: (pragma: Pragma) => Hint, echoes = false): PragmaDefinition {
  return {
    alwaysReturnsRows: echoes,
    run(pragma, { request: { variables } }) {
      if (pragma.value !== undefined) variables.hints.set(pragma.name, read(pragma));
      return pragma.value === undefined || echoes ? [[variables.hints.get(pragma.name) ?? initial]] : undefined;
    },
  };
}

const flag = (pragma: Pragma): number => Number(switchOf(pragma));

function wordAmong(...words: string[]): (pragma: Pragma) => string {
  return (pragma) => {
    const word = pragma.value?.toLowerCase() ?? '';
    if (words.includes(word)) return word;
    throw badValue(pragma, `one of ${words.join(', ').toUpperCase()}`);
  };
}

/** Returns a parser for a level that can be given by name or by number. */
function levelAmong(...names: string[]): (pragma: Pragma) => number {
  return (pragma) => {
    const level = names.findIndex((name, i) => name === pragma.value?.toLowerCase() || String(i) === pragma.value);
    return level >= 0 ? level : flag(pragma);
  };
}

const HINTS: PragmaTable = {
  analysis_limit: hint(0, integerOf, true),
  auto_vacuum: hint(0, levelAmong('none', 'full', 'incremental')),
  automatic_index: hint(1, flag),
  busy_timeout: { ...hint(5000, integerOf, true), columns: ['timeout'] },
  cache_size: hint(-2000, integerOf),
  cache_spill: hint(1, flag),
  cell_size_check: hint(0, flag),
  checkpoint_fullfsync: hint(0, flag),
  default_cache_size: hint(-2000, integerOf),
  fullfsync: hint(0, flag),
  hard_heap_limit: hint(0, integerOf, true),
  journal_mode: hint('wal', wordAmong('delete', 'truncate', 'persist', 'memory', 'wal', 'off'), true),
  journal_size_limit: hint(-1, integerOf, true),
  legacy_file_format: hint(0, flag),
  locking_mode: hint('normal', wordAmong('normal', 'exclusive'), true),
  mmap_size: hint(0, integerOf, true),
  page_size: hint(4096, integerOf),
  read_uncommitted: hint(0, flag),
  // A query without ORDER BY promises no order, so it is safe to ignore this setting.
  reverse_unordered_selects: hint(0, flag),
  soft_heap_limit: hint(0, integerOf, true),
  synchronous: hint(2, levelAmong('off', 'normal', 'full', 'extra')),
  temp_store: hint(0, levelAmong('default', 'file', 'memory')),
  threads: hint(0, integerOf, true),
  trusted_schema: hint(1, flag),
  wal_autocheckpoint: hint(1000, integerOf, true),
};

/** Defines a switch that would change what statements do. It can only be set to the value that it already has. */
function fixed(isOn: boolean, reason: string): PragmaDefinition {
  return {
    run(pragma) {
      if (pragma.value === undefined) return [[Number(isOn)]];
      if (switchOf(pragma) === isOn) return undefined;
      throw new GenmaiError('MISUSE', `PRAGMA ${pragma.name} cannot be switched ${isOn ? 'off' : 'on'}: ${reason}`);
    },
  };
}

const FIXED: PragmaTable = {
  case_sensitive_like: fixed(false, 'LIKE ignores case, so use GLOB'),
  count_changes: fixed(false, 'use the result of exec, or changes()'),
  empty_result_callbacks: fixed(false, 'use columns() of the query'),
  full_column_names: fixed(false, 'name the columns with AS'),
  ignore_check_constraints: fixed(false, 'a CHECK is always enforced'),
  legacy_alter_table: fixed(false, 'a rename is always carried into views, triggers and foreign keys'),
  recursive_triggers: fixed(false, 'a trigger does not fire while it is running'),
  secure_delete: fixed(false, 'deleted data is not overwritten; use a codec to encrypt the database'),
  short_column_names: fixed(true, 'name the columns with AS'),
  writable_schema: fixed(false, 'change the schema with ALTER TABLE'),
  encoding: {
    run(pragma) {
      if (pragma.value === undefined) return [['UTF-8']];
      wordAmong('utf-8', 'utf8')(pragma);
      return undefined;
    },
  },
};

/** Whether a pragma can be set to any value that SQLite allows. */
export function isAdjustable(name: string): boolean {
  return Object.hasOwn(HONOURED, name) || Object.hasOwn(HINTS, name);
}

export const SETTINGS: PragmaTable = { ...HONOURED, ...HINTS, ...FIXED };
