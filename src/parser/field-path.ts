import type { Path, PathStep } from '../document/path.js';
import { GenmaiError, raise } from '../runtime/errors.js';
import type { KeyPart } from './ast.js';

const STEP = /(?:^|(?<!^)\.)([^.[\]]+)|\[(\d+)\]|\[("(?:[^"\\]|\\.)*")\]/y;

/** Parses `a.b[0]` or `["a.b"]`. Unlike in SQL, a name needs quotes only if it contains a dot or a bracket. */
export function parsePath(text: string): Path {
  const path: PathStep[] = [];
  STEP.lastIndex = 0;
  while (typeof text === 'string' && STEP.lastIndex < text.length) {
    const match = STEP.exec(text);
    if (match === null) throw badPath(text);
    const [, name, position, quoted] = match;
    try {
      path.push(name ?? (quoted === undefined ? Number(position) : JSON.parse(quoted)));
    } catch {
      throw badPath(text);
    }
  }
  if (typeof path[0] !== 'string') throw badPath(text);
  return path;
}

/** Parses a key part such as `items[*].sku DESC`: a path with at most one `[*]`, and an optional ` DESC`. */
export function parseKeyPart(text: string): KeyPart {
  const [, path, each, rest, descending] =
    /^((?:\["(?:[^"\\]|\\.)*"\]|.)*?)(?:(\[\*\])(.*?))?( DESC)?$/s.exec(text) ?? [];
  return {
    path: parsePath(typeof text === 'string' ? path : text),
    each: each !== undefined,
    within: rest ? parsePath(`element${/^[.[]/.test(rest) ? rest : raise(badPath(text))}`).slice(1) : undefined,
    descending: descending !== undefined,
  };
}

function badPath(text: unknown): GenmaiError {
  return new GenmaiError(
    'MISUSE',
    `${JSON.stringify(text)} is not a path; write it as a.b[0], with ["…"] around a name that contains a dot or a bracket`,
  );
}
