import { asCoded, GenmaiError } from '../runtime/errors.js';

/** Loads a package that only some users install. */
export async function loadPeer<Module>(name: string, load: () => Promise<Module>): Promise<Module> {
  try {
    return await load();
  } catch (error) {
    if ((error as { code?: string }).code !== 'ERR_MODULE_NOT_FOUND')
      throw asCoded(error, 'IO', `the package "${name}" cannot be loaded`);
    throw new GenmaiError('MISUSE', `this engine needs the package "${name}"; install it with: npm install ${name}`, {
      cause: error,
    });
  }
}
