/**
 * A shortcut is code that only exists for speed: an optimiser rule, a fast path, generated code or a cache. With any set
 * of them switched off, the database must give the same answers. Tests check that by running the same work both ways,
 * and read `uses` to prove that they reached the shortcut.
 *
 * The switches apply to the whole process, and are not part of the public API.
 */

export class Shortcut {
  enabled = true;
  /** How often the shortcut has been taken since the process started. */
  uses = 0;

  constructor(readonly name: string) {}

  /** Call this at the point where the shortcut applies. It returns false if the plain way must be used instead. */
  take(): boolean {
    if (this.enabled) this.uses++;
    return this.enabled;
  }
}

const registered: Shortcut[] = [];
let isEnabled = (_name: string): boolean => true;

/** Changes whenever the switches do, so that a cached plan can tell that it is out of date. */
export let shortcutsVersion = 0;

/**
 * Declares a shortcut. Call it at the top of the implementing module. Modules that use the same name share a switch.
 */
export function shortcut(name: string): Shortcut {
  const known = registered.find((each) => each.name === name);
  if (known !== undefined) return known;
  const declared = new Shortcut(name);
  declared.enabled = isEnabled(name);
  registered.push(declared);
  return declared;
}

export function allShortcuts(): readonly Shortcut[] {
  return registered;
}

/** Enables the shortcuts whose names pass the test, and disables the others. */
export function switchShortcuts(test: (name: string) => boolean): void {
  isEnabled = test;
  shortcutsVersion++;
  for (const each of registered) each.enabled = test(each.name);
}
