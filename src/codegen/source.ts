import { generateFunction } from '../runtime/generate.js';

let functionsMade = 0;

/**
 * Collects the source of one generated function.
 *
 * Templates may put only their own text and their own numbers into the source. Everything else, such as a field's name
 * or a literal, goes through `constant` and reaches the function as a value. So nothing that a user wrote can become
 * code.
 */
export class GeneratedSource {
  private readonly constants = new Map<unknown, string>();
  private locals = 0;

  /** Returns the variable name by which the generated code can refer to `value`. */
  constant(hint: string, value: unknown): string {
    if (!this.constants.has(value)) this.constants.set(value, `${hint}${this.constants.size}`);
    return this.constants.get(value) as string;
  }

  /** A new variable name. */
  local(hint: string): string {
    return `${hint}_${this.locals++}`;
  }

  /** Returns `undefined` if the host forbids code generation. `declarations` come before the function, and run once. */
  compile<Generated>(declarations: readonly string[], code: string): Generated | undefined {
    // V8 shares type feedback between functions with identical source. A unique number keeps each query's feedback
    // separate.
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
