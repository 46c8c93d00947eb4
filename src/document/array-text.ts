/** Parses PostgreSQL's text form of a one-dimensional array, such as `{a,"b c",NULL}`. */

const ELEMENT = /\s*(?:"((?:[^"\\]|\\.)*)"\s*|((?:[^\s"\\,{}]|\\.)(?:[^"\\,{}]|\\.)*))(,|$)/sy;

/** Returns the elements as strings or NULL, or `undefined` if the text is not such an array. */
export function parseArrayText(text: string): (string | null)[] | undefined {
  const trimmed = text.trim();
  if (!trimmed.startsWith('{') || !trimmed.endsWith('}')) return undefined;
  const inside = trimmed.slice(1, -1);
  const elements: (string | null)[] = [];
  if (inside.trim() === '') return elements;
  ELEMENT.lastIndex = 0;
  for (;;) {
    const match = ELEMENT.exec(inside);
    if (match === null) return undefined;
    const [, quoted, bare, separator] = match;
    const written = quoted ?? bare.trimEnd();
    elements.push(quoted === undefined && /^null$/i.test(written) ? null : written.replace(/\\(.)/gs, '$1'));
    if (separator === '') return elements;
  }
}
