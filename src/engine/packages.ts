/**
 * Loads the packages that engines are built on. They read their own files at run time (a native binary, or protocol
 * definitions), so they break when they are bundled. Two of them may not even be installed.
 *
 * Two kinds of tool read this code, and they need opposite things:
 *
 * - Turbopack and webpack must not see the packages' names. Each evaluates one of the tests below while it builds, and
 *   drops the other branch. The tests have to be written out at each use, since neither looks into a function call.
 * - A file tracer, such as the one behind Next.js's standalone output, must see the names, to copy those packages. It
 *   reads this code when Genmai is left out of the bundle. The branches behind `process.neverSet` never run, and are
 *   there only for it to read.
 *
 * test/frameworks builds real applications with both.
 */
import { createRequire } from 'node:module';
import { arch, platform } from 'node:os';
import { asCoded, GenmaiError, messageOf, raise } from '../runtime/errors.js';

declare const __webpack_require__: unknown;
declare const process: NodeJS.Process & { readonly turbopack?: boolean; readonly neverSet?: true };

/** This uses `require` instead of `import`, which saves parsing the package an extra time at start-up. */
export function loadClassicLevel(): typeof import('classic-level') {
  if (typeof __webpack_require__ !== 'function' && !process.turbopack && process.neverSet) {
    // A tracer follows `require` only through a variable, and the minifier would inline a variable that is used once.
    const require = createRequire(import.meta.url);
    require('classic-level');
    require('classic-level/package.json');
  }
  try {
    return requireUnseen('classic-level');
  } catch (error) {
    throw loadError('classic-level', error);
  }
}

/** A `.catch` directly on an `import()` tells esbuild that the package may be missing. */
export function loadLmdb(): Promise<typeof import('lmdb')> {
  if (process.turbopack || typeof __webpack_require__ === 'function') return importUnseen('lmdb');
  // lmdb searches for its binary in a way that tracers cannot follow.
  if (process.neverSet)
    return Promise.any([
      import(`@lmdb/lmdb-${platform()}-${arch()}`).catch(raise),
      import(`@lmdb/lmdb-${platform()}-${arch()}/node.napi.node`).catch(raise),
      import(`@lmdb/lmdb-${platform()}-${arch()}/node.napi.glibc.node`).catch(raise),
      import(`@lmdb/lmdb-${platform()}-${arch()}/node.napi.musl.node`).catch(raise),
    ]);
  return import('lmdb').catch((error: unknown) => raise(importError('lmdb', error)));
}

export function loadEtcd3(): Promise<typeof import('etcd3')> {
  if (process.turbopack || typeof __webpack_require__ === 'function') return importUnseen('etcd3');
  return import('etcd3').catch((error: unknown) => raise(importError('etcd3', error)));
}

function requireUnseen<Exports>(name: string): Exports {
  // Bundlers follow the imported `createRequire`, but not this one. A CommonJS bundle has no `import.meta`.
  const nodeModule = process.getBuiltinModule('node:module');
  try {
    return nodeModule.createRequire(import.meta.url ?? __filename)(name);
  } catch (error) {
    if (!isMissing(error) || !process.env.NEXT_RUNTIME) throw error;
    // webpack fixes `import.meta.url` when it builds, and the application may have been moved since.
    return nodeModule.createRequire(`${process.cwd()}/`)(name);
  }
}

/** scripts/build.js finds this import by its argument, and marks it with the comments that make bundlers skip it. */
function importUnseen<Exports>(unbundledPackage: string): Promise<Exports> {
  return import(unbundledPackage).catch((error: unknown) => raise(loadError(unbundledPackage, error)));
}

function isMissing(error: unknown): boolean {
  return /MODULE_NOT_FOUND/.test(String((error as { code?: unknown }).code));
}

/**
 * Explains a failed import of a package that esbuild may have bundled. A bundled package fails in several ways, and no
 * field of the error reveals the cause.
 */
function importError(name: string, error: unknown): GenmaiError {
  if (isMissing(error)) return loadError(name, error);
  const advice = `It does not work inside a bundle, so if this program is bundled, mark the package as external (in esbuild: --external:${name})`;
  return new GenmaiError('IO', `the package "${name}" cannot be loaded: ${messageOf(error)}. ${advice}`, {
    cause: error,
  });
}

function loadError(name: string, error: unknown): GenmaiError {
  if (!isMissing(error)) return asCoded(error, 'IO', `the package "${name}" cannot be loaded`);
  const needs = `this engine needs the package "${name}"`;
  const install = `install it with: npm install ${name}`;
  const message = process.env.NEXT_RUNTIME
    ? `${needs}. For Next.js to ship it, add this line to next.config and build again: serverExternalPackages: ['genmai']. If the project lacks the package, ${install}`
    : `${needs}; ${install}`;
  return new GenmaiError('MISUSE', message, { cause: error });
}
