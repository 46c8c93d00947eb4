/** Follows docs/tutorial.md as a reader does: saves each file under the name in its first line, and runs each command. */

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fencedBlocks } from '../support/markdown.js';
import { project, runTranscript } from '../support/project.js';

// It starts over twenty processes, which takes long on a busy machine.
test('every step of the tutorial prints what it says', { timeout: 180_000 }, async () => {
  // The first block installs the package. `project()` links it instead, and test/package tests a real installation.
  const [installation, ...steps] = fencedBlocks('docs/tutorial.md');
  expect(installation.text).toContain('npm install');
  expect(new Set(steps.map(({ language }) => language))).toEqual(new Set(['js', 'console']));

  const cwd = project();
  for (const { language, text } of steps) {
    if (language === 'js') writeFileSync(join(cwd, /^\/\/ (\S+)\n/.exec(text)[1]), text);
    else await runTranscript(text, cwd);
  }
});
