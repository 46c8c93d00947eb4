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

/** How an engine with files or a server of its own is opened. */
export interface EngineOptions {
  /** Never write. */
  readonly readOnly?: boolean | undefined;
  /** Fail with `NOT_FOUND` where there is no database yet. */
  readonly mustExist?: boolean | undefined;
  /** The most milliseconds to wait for a lock that the engine itself takes. */
  readonly lockTimeout?: number | undefined;
  /** This opening only looks at the header, so it leaves warnings to the real one. */
  readonly isPreview?: boolean | undefined;
  /** The caller has no passphrase. An engine that has noted `markEncrypted` fails before it changes any file. */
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
