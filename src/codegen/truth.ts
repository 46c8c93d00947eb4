/** Three-valued logic in generated code. */

/** JavaScript expressions that test whether a condition is true, and whether it is false. If neither, it is NULL. */
export interface Truth {
  readonly isTrue: string;
  readonly isFalse: string;
}

export function not({ isTrue, isFalse }: Truth): Truth {
  return { isTrue: isFalse, isFalse: isTrue };
}

export function all(parts: readonly Truth[]): Truth {
  return {
    isTrue: `(${parts.map((part) => part.isTrue).join(' && ')})`,
    isFalse: `(${parts.map((part) => part.isFalse).join(' || ')})`,
  };
}

export function any(parts: readonly Truth[]): Truth {
  return not(all(parts.map(not)));
}
