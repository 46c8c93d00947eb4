import { GenmaiError } from '../runtime/errors.js';

/** The version of the stored format that this release writes. docs/storage-format.md describes it. */
export const FORMAT_VERSION = 2;

export function refuseNewerFormat(version: number, what: string): void {
  if (version <= FORMAT_VERSION) return;
  throw new GenmaiError(
    'MISUSE',
    `${what} has storage format ${version}, and this release of Genmai reads up to format ${FORMAT_VERSION}; upgrade Genmai to open it`,
  );
}

/** How an engine with files or a server of its own is opened. */
export interface EngineOptions {
  /** Never write. */
  readonly readOnly?: boolean;
  /** Fail with `NOT_FOUND` where there is no database yet. */
  readonly mustExist?: boolean;
}

export function noDatabase(target: string): GenmaiError {
  return new GenmaiError('NOT_FOUND', `there is no database at "${target}"`);
}
