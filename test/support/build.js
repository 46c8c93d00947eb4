/** Some tests start programs, which load dist/. Bundling takes a fraction of a second, so it is done before every run. */
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';

export default function setup(project) {
  const bundle = () =>
    execFileSync(process.execPath, ['scripts/build.js'], { cwd: join(import.meta.dirname, '../..') });
  bundle();
  project.onTestsRerun(bundle);
}
