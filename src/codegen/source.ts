import { generateFunction } from '../runtime/generate.js';

let functionsMade = 0;

/**
 * The source of one generated function, while it is written.
 *
 * Templates put only their own text and numbers of their own into it. Everything else, such as a field's name or a literal,
 * goes through `constant`, and reaches the function as a value. So nothing that a user wrote can become code.
 */
export class GeneratedSource {
  private readonly constants = new Map<unknown, string>();
  private locals = 0;

  /** The name under which the generated code can use a value. */
  constant(hint: string, value: unknown): string {
    if (!this.constants.has(value)) this.constants.set(value, `${hint}${this.constants.size}`);
    return this.constants.get(value) as string;
  }

  /** A new variable name. */
  local(hint: string): string {
    return `${hint}_${this.locals++}`;
  }

  /** Returns `undefined` if code cannot be generated here. `declarations` come before the function, and run once. */
  compile<Generated>(declarations: readonly string[], code: string): Generated | undefined {
    // V8 shares what it learns among functions with the same source. The number keeps each query's types to itself.
    const body = [
      `'use strict'; // ${++functionsMade}`,
      `const [${[...this.constants.values()].join(', ')}] = constants;`,
      ...declarations,
      `return ${code}`,
    ];
    return generateFunction<(constants: unknown[]) => Generated>(
      ['constants'],
      body.join('\n'),
    )?.([...this.constants.keys()]);
  }
}
