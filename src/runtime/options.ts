import { GenmaiError } from './errors.js';
import { didYouMean } from './suggest.js';

/** The allowed `typeof` of each option, with `|` between alternatives. `number` on its own also means 0 or more. */
export type OptionKinds<Options> = { readonly [Name in keyof Options]-?: string };

/** Rejects options that are unknown or have the wrong type. A misspelled option would otherwise be ignored silently. */
export function checkOptions<Options>(call: string, options: Options, kinds: OptionKinds<Options>): void {
  if (typeof options !== 'object' || options === null)
    throw new GenmaiError('MISUSE', `the options of ${call} must be an object`);
  for (const name in options) {
    if (!Object.hasOwn(kinds, name))
      throw new GenmaiError('MISUSE', `${call} has no option "${name}"${didYouMean(name, Object.keys(kinds))}`);
    const [value, kind] = [options[name], kinds[name]];
    if (
      value === undefined ||
      (kind === 'number'
        ? typeof value === kind && (value as number) >= 0
        : value !== null && kind.includes(typeof value))
    )
      continue;
    throw new GenmaiError(
      'MISUSE',
      `the option "${name}" of ${call} must be ${kind === 'number' ? 'a number, 0 or more' : `of type ${kind}`}`,
    );
  }
}
