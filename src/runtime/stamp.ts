/** A number that no other commit, schema or tab will have. `Math.random` would not do, since applications stub or seed it. */
export function randomStamp(): number {
  const [high, low] = crypto.getRandomValues(new Uint32Array(2));
  return (high >>> 11) * 2 ** 32 + low;
}
