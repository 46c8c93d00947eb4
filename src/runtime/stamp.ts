/**
 * Returns a random 53-bit id for a commit, a schema or a tab. It avoids `Math.random`, which applications stub or seed.
 */
export function randomStamp(): number {
  const [high, low] = crypto.getRandomValues(new Uint32Array(2));
  return (high >>> 11) * 2 ** 32 + low;
}
