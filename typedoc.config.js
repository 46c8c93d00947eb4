// `npm run docs` writes the API reference from the doc comments of each entry of the package.
import { ENTRY_POINTS } from './scripts/entry-points.js';

/** The command has no exports, and the browser's entries have the same ones as Node's. */
const UNDOCUMENTED = ['cli', 'browser', 'drizzle-browser'];

export default {
  entryPoints: Object.entries(ENTRY_POINTS)
    .filter(([name]) => !UNDOCUMENTED.includes(name))
    .map(([, path]) => path),
  // Types such as a filter's operators are not exported by name, but users need their pages too.
  plugin: ['typedoc-plugin-missing-exports'],
  placeInternalsInOwningModule: true,
  out: 'api-reference',
  name: 'Genmai',
  readme: 'none',
  disableSources: true,
  excludeExternals: true,
  skipErrorChecking: true,
  treatWarningsAsErrors: true,
};
