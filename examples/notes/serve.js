// Bundles the notes page, and serves it to this machine alone.
import { context } from 'esbuild';

const folder = import.meta.dirname;
const bundler = await context({
  entryPoints: [`${folder}/notes.js`],
  outfile: `${folder}/bundle.js`,
  bundle: true,
  format: 'esm',
  write: false,
});
const { port } = await bundler.serve({ servedir: folder, host: '127.0.0.1', port: Number(process.env.PORT ?? 8000) });
console.log(`Open this in two tabs: http://127.0.0.1:${port}`);
