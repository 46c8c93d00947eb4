import { allShortcuts, switchShortcuts } from '../../src/runtime/shortcuts.ts';

/** Runs `work` with only the shortcuts whose names pass `isEnabled`. */
export async function withShortcuts(isEnabled, work) {
  switchShortcuts(isEnabled);
  try {
    return await work();
  } finally {
    switchShortcuts(() => true);
  }
}

/** Runs `work` the plain way: with no optimiser rule, fast path, generated code or cache. */
export function plainly(work) {
  return withShortcuts(() => false, work);
}

/** Returns a function that tells how often each shortcut has been taken since this call. */
export function countShortcuts() {
  const before = new Map(allShortcuts().map((each) => [each, each.uses]));
  return () => Object.fromEntries(allShortcuts().map((each) => [each.name, each.uses - (before.get(each) ?? 0)]));
}
