/**
 * Makes objects with the same field names. V8 sets a field several times as fast at a place in the code that only ever
 * sees one name, so a maker that is used often compiles a constructor of its own. The names are its arguments:
 *
 *     (name0, name1) => function Document(source) { this[name0] = source[0]; this[name1] = source[1]; }
 */

import type { Document, Value } from '../document/value.js';
import { generateFunction } from '../runtime/generate.js';
import { shortcut } from '../runtime/shortcuts.js';

const GENERATED_MAKERS = shortcut('generated object makers');
const WARM_UP = shortcut('interpret first');
const USES_BEFORE_COMPILING = 200;

type Constructor<Source> = new (source: Source) => Document;

/**
 * V8 shares type feedback among functions with the same source, so a counter makes each constructor's source unique.
 */
let constructors = 0;

/** `__proto__` cannot be among the names, since a row with that name is stored under an escaped one. */
export class ObjectMaker {
  private uses = 0;
  private hasCompiled = false;
  private FromList: Constructor<readonly Value[]> | undefined = undefined;
  private FromCalls: Constructor<() => Value> | undefined = undefined;

  constructor(private readonly names: readonly string[]) {}

  make(values: readonly Value[]): Document {
    const { names, FromList } = this;
    if (FromList !== undefined && GENERATED_MAKERS.take()) return new FromList(values);
    if (this.isDue()) this.FromList = this.compile((i) => `source[${i}]`);
    const document: Document = {};
    for (let i = 0; i < names.length; i++) document[names[i]] = values[i];
    return document;
  }

  /** Calls `next` for the value of each field in turn. */
  makeFrom(next: () => Value): Document {
    const { names, FromCalls } = this;
    if (FromCalls !== undefined && GENERATED_MAKERS.take()) return new FromCalls(next);
    if (this.isDue()) this.FromCalls = this.compile(() => 'source()');
    const document: Document = {};
    for (let i = 0; i < names.length; i++) document[names[i]] = next();
    return document;
  }

  private isDue(): boolean {
    if (this.hasCompiled || !GENERATED_MAKERS.enabled) return false;
    return ++this.uses >= USES_BEFORE_COMPILING || !WARM_UP.take();
  }

  private compile<Source>(valueAt: (position: number) => string): Constructor<Source> | undefined {
    this.hasCompiled = true;
    const parameters = this.names.map((_, i) => `name${i}`);
    const assignments = parameters.map((name, i) => `this[${name}] = ${valueAt(i)};`).join(' ');
    const body = `return function Document(source) { ${assignments} } // ${constructors++}`;
    const made = generateFunction<(...names: string[]) => Constructor<Source>>(parameters, body)?.(...this.names);
    if (made !== undefined) made.prototype = Object.prototype;
    return made;
  }
}
