import { GenmaiError } from './errors.js';
import { didYouMean } from './suggest.js';

/** What `typeof` each option may be, with `|` between alternatives. A lone `number` is one from 0. */
export type OptionKinds<Options> = { readonly [Name in keyof Options]-?: string };

/** A misspelt option would otherwise be passed over, and with it what the caller meant. */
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
