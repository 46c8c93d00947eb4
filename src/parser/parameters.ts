/**
 * Assigns an index to each parameter in some SQL text.
 *
 * In our dialect, the text must use one style throughout: `?`, `$1` or `$name`. SQLite allows a mixture. There, `?3` is
 * the third parameter, and `?` or a new name gets the number after the highest so far. The prefix is part of the name,
 * so `:a` and `@a` are different parameters, and `$1` is an ordinary name.
 */

/** SQLite's own limit on the number in `?3`. */
const HIGHEST_NUMBER = 32_766;

type ParameterStyle = '?' | '$1' | '$name';
type Fail = (problem: string) => never;

export interface Parameters {
  readonly parameterCount: number;
  /** For `$name` parameters in our own dialect, the name at each index. */
  readonly parameterNames?: readonly string[];
  /** In SQLite's dialect, the name at each index with its prefix: `:a`, `?3`, or `undefined` for a bare `?` or a gap. */
  readonly sqliteParameters?: readonly (string | undefined)[];
}

function styleOf(text: string): ParameterStyle {
  if (text === '?') return '?';
  return /^[$?]\d+$/.test(text) ? '$1' : '$name';
}

export class ParameterList {
  count = 0;
  private style: ParameterStyle | undefined;
  private readonly indexes = new Map<string, number>();

  constructor(private readonly dialect: { readonly name: string }) {}

  /** Registers a parameter, given as it was written, and returns its index. */
  add(text: string, fail: Fail): number {
    const index = this.dialect.name === 'sqlite' ? this.sqliteIndex(text, fail) : this.ownIndex(text, fail);
    this.count = Math.max(this.count, index + 1);
    return index;
  }

  summary(): Parameters {
    const parameterCount = this.count;
    if (this.dialect.name !== 'sqlite')
      return { parameterCount, parameterNames: this.style === '$name' ? [...this.indexes.keys()] : undefined };
    const sqliteParameters = new Array<string | undefined>(parameterCount).fill(undefined);
    for (const [name, index] of this.indexes) sqliteParameters[index] ??= name;
    return { parameterCount, sqliteParameters };
  }

  private ownIndex(text: string, fail: Fail): number {
    const style = styleOf(text);
    this.style ??= style;
    if (style !== this.style) fail(`cannot mix ${this.style} parameters with ${style} parameters; use one style`);
    if (style === '?') return this.count;
    if (style === '$name') return this.indexOf(text.slice(1), this.count);
    const number = Number(text.slice(1));
    return number >= 1 ? number - 1 : fail('parameters count from $1');
  }

  private sqliteIndex(text: string, fail: Fail): number {
    if (text === '?') return this.count;
    if (text[0] !== '?') return this.indexOf(text, this.count);
    const number = Number(text.slice(1));
    if (number < 1 || number > HIGHEST_NUMBER) fail(`expected a parameter from ?1 to ?${HIGHEST_NUMBER}`);
    return this.indexOf(text, number - 1);
  }

  private indexOf(name: string, ifNew: number): number {
    const index = this.indexes.get(name) ?? ifNew;
    this.indexes.set(name, index);
    return index;
  }
}
