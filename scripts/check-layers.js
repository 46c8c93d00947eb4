// A folder of src/ may import only from those before it, no imports may form a cycle, and only a few files may use Node.
// A type's name is declared once in all of src/, so that searching for it finds one thing.
import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import ts from 'typescript';

const LAYERS = [
  'runtime',
  'document',
  'encoding',
  'engine',
  'storage',
  'encryption',
  'parser',
  'dialects',
  'expression',
  'codegen',
  'indexes',
  'fulltext',
  'catalog',
  'table',
  'schema',
  'stream',
  'planner',
  'live',
  'session',
  'collections',
  'driver',
  'public.ts',
  'index.ts',
  'browser.ts',
  'io',
  'adapters',
  'server',
  'studio',
  'cli',
];
const MAY_USE_NODE =
  /^(engine\/(level|lmdb|etcd|packages)|storage\/spill|encryption\/|io\/|server\/|studio\/(?!page)|cli\/)/;

const root = process.argv[2] ?? 'src';
const files = readdirSync(root, { recursive: true })
  .map((file) => file.replaceAll('\\', '/'))
  .filter((file) => file.endsWith('.ts'));
const layerOf = (file) => LAYERS.indexOf(file.split('/')[0]);
const problems = [];
const imports = new Map();
const typeHomes = new Map();

for (const file of files) {
  const source = readFileSync(`${root}/${file}`, 'utf8');
  const targets = [];
  if (/[\w)\]] instanceof Promise/.test(source)) problems.push(`${file} tests for the global Promise; use isPromise`);
  if (layerOf(file) < 0) problems.push(`${file} is in no layer`);
  for (const [, name] of source.matchAll(/^(?:export )?(?:abstract )?(?:interface|type|class) (\w+)/gm)) {
    if (typeHomes.has(name)) problems.push(`${file} declares the type ${name}, and so does ${typeHomes.get(name)}`);
    typeHomes.set(name, file);
  }
  for (const { fileName } of ts.preProcessFile(source).importedFiles) {
    if (fileName.startsWith('node:') && !MAY_USE_NODE.test(file)) problems.push(`${file} imports ${fileName}`);
    if (!fileName.startsWith('.')) continue;
    const target = posix.join(posix.dirname(file), fileName).replace(/\.js$/, '.ts');
    if (layerOf(target) > layerOf(file)) problems.push(`${file} imports ${target}, which is in a later layer`);
    targets.push(target);
  }
  imports.set(file, targets);
}

const cleared = new Set();
function visit(file, trail) {
  if (trail.includes(file)) problems.push(`a cycle: ${[...trail.slice(trail.indexOf(file)), file].join(' -> ')}`);
  else if (!cleared.has(file)) {
    for (const target of imports.get(file) ?? []) visit(target, [...trail, file]);
    cleared.add(file);
  }
}
for (const file of files) visit(file, []);

for (const problem of problems) console.error(problem);
process.exitCode = problems.length === 0 ? 0 : 1;
