import { build } from 'esbuild';

/** Bundles the studio's page into dist/studio/, and returns its input files. Source maps are left out to save space. */
export async function buildStudio() {
  const { metafile } = await build({
    entryPoints: { page: 'src/studio/page/main.ts', style: 'src/studio/page/styles/style.css' },
    outdir: 'dist/studio',
    bundle: true,
    format: 'esm',
    target: 'es2023',
    minify: true,
    legalComments: 'none',
    metafile: true,
  });
  return Object.keys(metafile.inputs);
}
