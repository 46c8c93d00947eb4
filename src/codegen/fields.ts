/**
 * Generates the code that reads a packed row's fields into variables. Each field is located and decoded just before its
 * first use, so a row that fails an early condition costs little. The hexadecimal numbers are MessagePack type bytes.
 *
 * The surrounding code provides `bytes`, `at` (the position reached so far), `skips` (see `Locator`), `batch`, `i` and
 * a block labelled `inline`. If a value is not of the expected kind, the code breaks out of that block and the row is
 * interpreted.
 */

import { getPath, isPlainName, type Path } from '../document/path.js';
import type { Value } from '../document/value.js';
import type { Metric } from '../document/vector-distance.js';
import { FIXED_LENGTHS } from '../encoding/packed-lengths.js';
import { Projection } from '../encoding/projection.js';
import type { Batch } from '../storage/blocks/cursor.js';
import { ABSENT, ASK_CODEC, FieldName, Locator } from './locator.js';
import { DOUBLE, HALVES, HIGH, longTimeAt, scalarAt } from './packed-values.js';
import { floatsAt } from './packed-vectors.js';
import type { GeneratedSource } from './source.js';

/** The variables that hold the byte range of a packed string. `start` is -1 for NULL. */
export interface TextVariables {
  readonly start: string;
  readonly end: string;
}

const int32 = (at: string, from: number): string =>
  `(bytes[${at} + ${from}] << 24 | bytes[${at} + ${from + 1}] << 16 | bytes[${at} + ${from + 2}] << 8 | bytes[${at} + ${from + 3}])`;

export class FieldReader {
  readonly locator: Locator;
  /** The variables that hold the positions of the top-level fields located so far. */
  private readonly found: string[] = [];
  private readonly nested: FieldName[] = [];
  private readonly known = new Map<string, unknown>();

  /** `names` are the top-level fields that may be read, in their stored order. Statements are added to `lines`. */
  constructor(
    private readonly source: GeneratedSource,
    private readonly lines: string[],
    private readonly names: readonly string[],
  ) {
    this.locator = new Locator(
      names.map((name) => new FieldName(name)),
      this.nested,
    );
  }

  /** Returns a variable that holds the field as a number, with NaN for NULL. */
  number(path: Path): string {
    return this.once('number', path, () => {
      const [at, token] = this.token(path);
      const [number, halves] = [this.source.local('number'), this.source.constant('halves', HALVES)];
      this.lines.push(
        `let ${number};`,
        `if (${token} < 0x40) ${number} = ${token};`,
        `else if (${token} === 0xcb) { ${halves}[${HIGH}] = ${int32(at, 1)}; ${halves}[${1 - HIGH}] = ${int32(at, 5)}; ${number} = ${this.source.constant('double', DOUBLE)}[0]; }`,
        `else if (${token} === 0xcc) ${number} = bytes[${at} + 1];`,
        `else if (${token} === 0xcd) ${number} = bytes[${at} + 1] << 8 | bytes[${at} + 2];`,
        `else if (${token} === 0xce) ${number} = ${int32(at, 1)} >>> 0;`,
        `else { const rare = ${this.anyValue(path)}; if (typeof rare === 'number') ${number} = rare; else if (rare === null) ${number} = NaN; else break inline; }`,
      );
      return number;
    });
  }

  /** Returns a variable that holds a TIMESTAMP in milliseconds, with NaN for NULL. */
  time(path: Path): string {
    return this.once('time', path, () => {
      const [at, token] = this.token(path);
      const time = this.source.local('time');
      this.lines.push(
        `let ${time};`,
        `if (${token} === 0xd6) ${time} = (${int32(at, 2)} >>> 0) * 1000;`,
        `else if (${token} === 0xd7) ${time} = ${this.source.constant('longTimeAt', longTimeAt)}(bytes, ${at});`,
        `else { const rare = ${this.anyValue(path)}; if (rare instanceof Date) ${time} = rare.getTime(); else if (rare === null) ${time} = NaN; else break inline; }`,
      );
      return time;
    });
  }

  text(path: Path): TextVariables {
    return this.once('text', path, () => {
      const [at, token] = this.token(path);
      const [start, end] = [this.source.local('start'), this.source.local('end')];
      this.lines.push(
        `let ${start} = -1, ${end} = -1;`,
        `if (${token} >> 5 === 5) { ${start} = ${at} + 1; ${end} = ${start} + ${token} - 0xa0; }`,
        `else if (${token} === 0xd9) { ${start} = ${at} + 2; ${end} = ${start} + bytes[${at} + 1]; }`,
        `else if (${token} === 0xda) { ${start} = ${at} + 3; ${end} = ${start} + (bytes[${at} + 1] << 8 | bytes[${at} + 2]); }`,
        `else if (${token} !== 0xc0 && ${at} !== ${ABSENT}) break inline;`,
      );
      return { start, end };
    });
  }

  /**
   * Returns a variable that holds the distance from a vector field to a `QueryVector`, with NaN for NULL. `query` and
   * `view` are variable names, and `view` is a DataView over `bytes`.
   */
  distance(path: Path, metric: Metric, query: string, view: string): string {
    const [at, token] = this.token(path);
    const [start, distance] = [this.source.local('start'), this.source.local('distance')];
    this.lines.push(
      `const ${start} = ${this.source.constant('floatsAt', floatsAt)}(bytes, ${at}, ${query}.length);`,
      `if (${start} < 0 && ${token} !== 0xc0 && ${at} !== ${ABSENT}) break inline;`,
      `const ${distance} = ${start} < 0 ? NaN : ${query}.${metric}(${view}, ${start});`,
    );
    return distance;
  }

  /** Returns an expression that reads a value of any kind. */
  anyValue(path: Path): string {
    const projection = Projection.of([path]);
    const decode = (batch: Batch, i: number): Value => getPath(batch.valueAt(i, projection), path) ?? null;
    const read = this.once('decoder', path, () => this.source.constant('decodeField', decode));
    return `((value = ${this.scalar(path)}) === undefined ? ${read}(batch, i) : value)`;
  }

  /** Returns an expression that reads a scalar. It evaluates to `undefined` for a container or a rare kind of value. */
  scalar(path: Path): string {
    return `${this.source.constant('scalarAt', scalarAt)}(bytes, ${this.position(path)})`;
  }

  /**
   * The position of a value and its first byte. The byte is 0xc1, which starts no value, if the position is ABSENT or
   * ASK_CODEC.
   */
  private token(path: Path): [at: string, token: string] {
    const at = this.position(path);
    return this.once('token', path, () => {
      const token = this.source.local('token');
      this.lines.push(`const ${token} = ${at} < 0 ? 0xc1 : bytes[${at}];`);
      return [at, token];
    });
  }

  private position(path: Path): string {
    if (path.length === 0 || !path.every(isPlainName)) return String(ASK_CODEC);
    if (path.length === 1) return this.topLevel(this.names.indexOf(path[0]));
    return this.once('position', path, () => {
      const [parent, field, at] = [
        this.position(path.slice(0, -1)),
        new FieldName(path[path.length - 1]),
        this.source.local('at'),
      ];
      this.nested.push(field);
      this.lines.push(
        `const ${at} = locator.child(bytes, ${parent}, ${this.source.constant('field', field)});`,
        'if (locator.isAmbiguous) break inline;',
      );
      return at;
    });
  }

  private topLevel(index: number): string {
    const { found, source } = this;
    while (found.length <= index) {
      const at = source.local('at');
      this.lines.push(
        `let ${at};`,
        `if (skips === undefined) ${at} = locator.found[${found.length}];`,
        `else { for (left = skips[${found.length}]; left > 0; left--) at = (length = ${source.constant('lengths', FIXED_LENGTHS)}[bytes[at]]) > 0 ? at + length : locator.skip(bytes, at, 1); ${at} = left === 0 ? at : left; }`,
      );
      found.push(at);
    }
    return found[index];
  }

  private once<Code>(what: string, path: Path, write: () => Code): Code {
    const key = JSON.stringify([what, path]);
    if (!this.known.has(key)) this.known.set(key, write());
    return this.known.get(key) as Code;
  }
}
