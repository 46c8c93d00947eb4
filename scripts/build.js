// Bundles src/ into dist/. Chevrotain is bundled, because importing its many files takes longer than loading everything
// else. msgpackr is bundled because its extensions are global, and an application's extensions must not change what is
// stored.
import { chmodSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import { buildStudio } from './build-studio.js';
import { ENTRY_POINTS } from './entry-points.js';

const { dependencies, peerDependencies, version } = JSON.parse(readFileSync('package.json', 'utf8'));

// The parser does not use Chevrotain's lexer, but Chevrotain's tokens import it for one constant.
const withoutLexer = {
  name: 'without-lexer',
  setup: ({ onLoad }) =>
    onLoad({ filter: /chevrotain.*lexer_public\.js$/ }, () => ({
      contents: 'export const Lexer = { NA: /NOT_APPLICABLE/ }, LexerDefinitionErrorType = {};',
    })),
};

// msgpackr generates code from field names, which come from users, and has no option to disable that. Its build without
// code generation is no use here: it is CommonJS, and hides the function that src/encoding/packer.ts needs.
const withoutGeneratedReaders = {
  name: 'without-generated-readers',
  setup: ({ onLoad }) =>
    onLoad({ filter: /msgpackr.unpack\.js$/ }, ({ path }) => {
      const parts = readFileSync(path, 'utf8').split('readObject.count++ > inlineObjectReadThreshold');
      if (parts.length !== 2) throw new Error('msgpackr has changed: find out where it calls new Function');
      return { contents: parts.join('false') };
    }),
};

/** Analyses the grammar at build time, so that start-up need not. See src/parser/grammar/chevrotain-internals.ts. */
async function lookaheadTables() {
  const contents = `
    import { lookaheadTablesOf } from './grammar/chevrotain-internals.ts';
    import { makeGrammar } from './parse.ts';
    export default JSON.stringify(lookaheadTablesOf(makeGrammar()));`;
  const stdin = { contents, resolveDir: 'src/parser' };
  const { outputFiles } = await build({ stdin, bundle: true, format: 'esm', write: false });
  return (await import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`)).default;
}

rmSync('dist/chunks', { recursive: true, force: true });
const { metafile } = await build({
  entryPoints: ENTRY_POINTS,
  outdir: 'dist',
  chunkNames: 'chunks/[name]-[hash]',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20.19',
  external: Object.keys({ ...dependencies, ...peerDependencies }),
  define: { PACKAGE_VERSION: JSON.stringify(version), LOOKAHEAD_TABLES: JSON.stringify(await lookaheadTables()) },
  legalComments: 'none',
  // Smaller files load faster. Names are kept and lines stay short, so that a stack trace is still readable.
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 160,
  sourcemap: true,
  metafile: true,
  plugins: [withoutLexer, withoutGeneratedReaders],
});
for (const file of Object.keys(metafile.outputs).filter((each) => each.endsWith('.js'))) {
  const text = readFileSync(file, 'utf8')
    // Remove bare imports of chunks: no chunk has side effects, and a user's bundler would warn about each one. Replace
    // them with spaces, so that the source maps stay valid.
    .replace(/import"\.\/(chunks\/)?chunk-\w+\.js";/g, (bare) => ' '.repeat(bare.length))
    // Minifying drops comments, so these bundler hints cannot be written in src/engine/packages.ts.
    .replace(/import\((?=\s*unbundledPackage\b)/, 'import(/* webpackIgnore: true */ /* @vite-ignore */ ');
  writeFileSync(file, text);
}
chmodSync('dist/cli.js', 0o755);

const bundled = new Set(
  [...Object.keys(metafile.inputs), ...(await buildStudio())].flatMap(
    (path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? [],
  ),
);
const notices = [...bundled].sort().map((folder) => {
  const { name, license } = JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'));
  const file = readdirSync(folder).find((each) => /^licen[cs]e/i.test(each));
  return `${name} (${license})\n\n${file ? readFileSync(`${folder}/${file}`, 'utf8') : ''}`;
});
writeFileSync(
  'dist/THIRD-PARTY-NOTICES.txt',
  `These packages are bundled into this folder.\n\n${notices.join('\n\n')}`,
);
