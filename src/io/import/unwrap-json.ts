/** Extracts the records from a wrapper object, such as `{"data": [...]}`, without loading it into memory. */

import { type Document, getField, isDocument } from '../../document/value.js';
import { GenmaiError } from '../../runtime/errors.js';
import { badRecord } from '../record.js';

/** Separates the names in the current path. A dot would not do, because a name may contain dots. */
const STEP = '\0';

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*("|\\?$)|[{}[\],:]/gs;

function patternOf(steps: readonly string[]): RegExp {
  const sources = steps.map((step) =>
    step === '*' ? '[^\\0]*' : step.replace(/[^\w]/g, (mark) => (/[!-~]/.test(mark) ? `\\${mark}` : mark)),
  );
  return new RegExp(`^${sources.join('[.\\0]')}$`);
}

/**
 * Yields the JSON text of each value at `path`, for `readJson` to parse. An array there contributes its elements as
 * records. Line breaks are kept, so that errors have the right line numbers. If the path ends in `*`, each value is
 * wrapped as `{"key": …, "value": …}`.
 */
export async function* unwrapped(texts: AsyncIterable<string>, path: string, file: string): AsyncGenerator<string> {
  const steps = path
    .replace(/^\$?\./, '')
    .replace(/\[\*?\]/g, '')
    .split('.');
  const [pattern, keyed] = [patternOf(steps), steps.at(-1) === '*'];
  /** The current name in each open object, and `undefined` for each open array. */
  const open: (string | undefined)[] = [];
  /** The length of `open` when the value being copied began, or `undefined` if nothing is being copied. */
  let copyingAt: number | undefined;
  let [found, lastText, rest, line] = [false, '""', '', 1];
  for await (const chunk of texts) {
    const text = rest + chunk;
    let [output, from] = ['', 0];
    const take = (to: number): void => {
      const piece = text.slice(from, to);
      const breaks = piece.replace(/[^\r\n]+/g, '');
      output += copyingAt === undefined ? breaks : piece;
      line += breaks.replaceAll('\r\n', '\n').length;
      from = to;
    };
    rest = '';
    for (const { 0: token, 1: end, index } of text.matchAll(TOKEN)) {
      if (token[0] === '"') {
        if (end === '"') lastText = token;
        else rest = token;
        continue;
      }
      if (copyingAt === open.length && ',}'.includes(token)) {
        take(index);
        output += keyed ? '}' : '';
        copyingAt = undefined;
      }
      if (token === '{' || token === '[') open.push(token === '{' ? '' : undefined);
      else if (token === '}' || token === ']') open.pop();
      else if (token === ':' && copyingAt === undefined) {
        take(index + 1);
        try {
          open[open.length - 1] = JSON.parse(lastText);
        } catch {
          throw badRecord(file, line, 'this name is not valid JSON');
        }
        if (!pattern.test(open.filter((name) => name !== undefined).join(STEP))) continue;
        [found, copyingAt] = [true, open.length];
        output += keyed ? `{"key":${lastText},"value":` : '';
      }
    }
    take(text.length - rest.length);
    yield output;
  }
  if (open.length > 0 || rest !== '')
    throw badRecord(file, line, 'the file ends before its JSON does; was it cut short?');
  if (!found) throw new GenmaiError('NOT_FOUND', `${file} has nothing at --path ${path}`);
}

/**
 * Converts `{"key": …, "value": …}` to a record. The key goes in `id`, or in another field if `id` has a different
 * value.
 */
export function withKey({ key, value }: Document): Document {
  if (!isDocument(value)) return { id: key, value };
  const name = ['id', '_id', '_key'].find((each) => String(getField(value, each) ?? key) === key) ?? '$key';
  return { [name]: key, ...value, ...(value[name] === null && { [name]: key }) };
}

/** For a file that holds a single object, suggests the paths that probably contain the records. */
export function recordPaths(document: Document, above = ''): string[] {
  const fields = Object.entries(document);
  const shapes = new Set(fields.map(([, value]) => (isDocument(value) ? Object.keys(value)[0] : undefined)));
  if (fields.length > 1 && !shapes.has(undefined) && shapes.size * 2 <= fields.length) return [`${above}*`];
  const paths = fields.flatMap(([name, value]) => {
    if (Array.isArray(value)) return value.length > 0 && value.every(isDocument) ? above + name : [];
    return isDocument(value) && above.split('.').length < 4 ? recordPaths(value, `${above}${name}.`) : [];
  });
  return paths.length === 0 && above === '' && fields.length > 0 && !shapes.has(undefined) ? ['*'] : paths;
}
