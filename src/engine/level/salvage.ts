/**
 * Turns a damaged folder into one that LevelDB can open. It keeps the commits before the first gap in the logs, which are
 * a state that the database really had. Every file that it changes or removes is first kept in a folder `salvaged-<time>`.
 */
import { existsSync, mkdirSync, renameSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import type { ClassicLevel } from 'classic-level';
import type { Damage, LogGap } from './damage.js';
import { syncFolder, writeDurably } from './folder.js';
import { readIfPresent } from './manifest.js';

/** Returns the folder of the files that were set aside, if there are any. */
export async function salvageFolder(
  folder: string,
  { gap, manifestLost }: Damage,
  Level: typeof ClassicLevel,
): Promise<string | undefined> {
  if (gap === undefined && !manifestLost) return undefined;
  const aside = join(folder, `salvaged-${new Date().toISOString().replaceAll(':', '-')}`);
  mkdirSync(aside, { recursive: true });
  if (gap !== undefined) cutLogs(folder, aside, gap);
  if (manifestLost) await rebuildManifest(folder, aside, Level);
  return aside;
}

/** The damaged log is truncated last, so that after a crash in between, the damage is detected again. */
function cutLogs(folder: string, aside: string, { log, end, laterLogs }: LogGap): void {
  const bytes = readIfPresent(folder, log);
  if (bytes !== undefined) writeDurably(join(aside, log), bytes);
  for (const name of laterLogs.toReversed()) moveIfPresent(folder, aside, name);
  syncFolder(aside);
  syncFolder(folder);
  if (bytes !== undefined) truncateSync(join(folder, log), end);
}

/** Cutting a manifest would make LevelDB delete the newer tables, so a new one is made from the files that are there. */
async function rebuildManifest(folder: string, aside: string, Level: typeof ClassicLevel): Promise<void> {
  await Level.repair(folder);
  // After a repair, a lookup takes the value of the table with the highest number, which need not be the newest value.
  // Compaction merges the tables by the order of their writes.
  const level = new Level(folder);
  await level.open();
  await level.compactRange('\0', '\x7f').finally(() => level.close());
  // The repair has moved the old manifest and the logs there.
  moveIfPresent(folder, aside, 'lost');
}

function moveIfPresent(from: string, to: string, name: string): void {
  if (existsSync(join(from, name))) renameSync(join(from, name), join(to, name));
}
