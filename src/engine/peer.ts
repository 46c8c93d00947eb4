import { asCoded, GenmaiError } from '../runtime/errors.js';

/**
 * The error for a package that only some users install. Give it to a `.catch` directly on the `import()`, which is how
 * a bundler knows that the package may be missing.
 */
export function peerError(name: string, error: unknown): GenmaiError {
  if (!/MODULE_NOT_FOUND/.test(String((error as { code?: unknown }).code)))
    return asCoded(error, 'IO', `the package "${name}" cannot be loaded`);
  return new GenmaiError('MISUSE', `this engine needs the package "${name}"; install it with: npm install ${name}`, {
    cause: error,
  });
}
