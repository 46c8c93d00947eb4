const CONTROLS: Record<string, string> = { a: '\x07', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };

/** Decodes C-style escapes, as PostgreSQL and Go write them. Consecutive escaped bytes are decoded as UTF-8. */
export function unescaped(text: string): string {
  if (!text.includes('\\')) return text;
  return text.replace(
    /((?:\\[0-7]{1,3}|\\x[\da-fA-F]{1,2})+)|\\u([\da-fA-F]{4})|\\U([\da-fA-F]{8})|\\(.)/gs,
    (_, bytes?: string, short?: string, long?: string, other = '') => {
      if (bytes === undefined)
        return short || long
          ? String.fromCodePoint(Number.parseInt(short ?? long ?? '', 16))
          : (CONTROLS[other] ?? other);
      const codes = bytes
        .split('\\')
        .slice(1)
        .map((code) => (code[0] === 'x' ? Number.parseInt(code.slice(1), 16) : Number.parseInt(code, 8)));
      return new TextDecoder().decode(Uint8Array.from(codes));
    },
  );
}
