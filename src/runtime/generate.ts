/**
 * The one place where code is generated. A host may forbid that, as a Content Security Policy without 'unsafe-eval' does,
 * and a browser reports each attempt as a violation. So the first refusal is remembered, and no other attempt is made.
 */

let isForbidden = false;

/** Makes no attempt from now on. A host's policy covers all of a process or a page, and so does this. */
export function stopGeneratingCode(): void {
  isForbidden = true;
}

/**
 * Compiles a function, or returns `undefined` if the host does not allow it. Every caller needs a plain way to do the same
 * work. No name or value of a user's may be part of `body`: pass it to the function as an argument.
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
