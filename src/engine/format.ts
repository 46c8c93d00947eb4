import { GenmaiError } from '../runtime/errors.js';

/** The storage format of a new database. docs/storage-format.md describes the formats. */
export const INITIAL_FORMAT = 2;
/** The newest format that this release reads. A database is raised to it only when it stores something that needs it. */
export const NEWEST_FORMAT = 3;

export function refuseNewerFormat(version: number, what: string): void {
  if (version <= NEWEST_FORMAT) return;
  throw new GenmaiError(
    'MISUSE',
    `${what} has storage format ${version}, and this release of Genmai reads up to format ${NEWEST_FORMAT}; upgrade Genmai to open it`,
  );
}

/** The options for opening an engine that has files or a server. */
export interface EngineOptions {
  /** Open without ever writing. */
  readonly readOnly?: boolean | undefined;
  /** Fail with `NOT_FOUND` if the database does not exist, instead of creating it. */
  readonly mustExist?: boolean | undefined;
  /** The most milliseconds to wait for a lock that the engine itself takes. */
  readonly lockTimeout?: number | undefined;
  /** The engine is opened only to read the header, and will be opened again, so it should not emit warnings. */
  readonly isPreview?: boolean | undefined;
  /** The caller has no passphrase. If `markEncrypted` was called earlier, opening fails before it changes any file. */
  readonly refuseEncrypted?: boolean | undefined;
}

export function passphraseNeeded(target: string): GenmaiError {
  return new GenmaiError(
    'PASSPHRASE',
    `"${target}" is encrypted; give its passphrase or key in the option "encryption"`,
  );
}

export function noDatabase(target: string): GenmaiError {
  return new GenmaiError('NOT_FOUND', `there is no database at "${target}"`);
}
