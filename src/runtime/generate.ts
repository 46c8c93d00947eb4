/**
 * The one place where code is generated. A host may forbid that, as a Content Security Policy without 'unsafe-eval' does,
 * and a browser reports each attempt as a violation. So the first refusal is remembered, and no other attempt is made.
 */

let isForbidden = false;

/** Disables code generation. This applies to the whole process or page, as a host's policy does. */
export function stopGeneratingCode(): void {
  isForbidden = true;
}

/**
 * Compiles a function, or returns `undefined` if the host forbids that. Every caller needs a fallback that does the
 * same work without generated code. Never put a user's names or values in `body`: pass them as arguments.
 */
export function generateFunction<Generated>(parameters: readonly string[], body: string): Generated | undefined {
  if (isForbidden) return undefined;
  try {
    return new Function(...parameters, body) as Generated;
  } catch (error) {
    // Invalid code is a bug of ours, and running out of stack says nothing about the host.
    if (error instanceof SyntaxError) throw error;
    isForbidden = !(error instanceof RangeError);
    return undefined;
  }
}
