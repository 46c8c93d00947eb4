/**
 * Finds damage in the manifest and the logs of a folder, before LevelDB opens it.
 *
 * The logs are one sequence of commits, and each commit changes blocks that earlier ones wrote. LevelDB would skip a
 * damaged or missing part and replay the rest, which breaks the trees. So nothing after the first gap may be used.
 */
import { existsSync, readdirSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { readLog } from './log.js';
import { isLogName, levelFileName, type Manifest, manifestName, readIfPresent, readManifest } from './manifest.js';

export interface Damage {
  /** A description of each finding. The folder is sound if there are none. */
  readonly problems: readonly string[];
  /** The manifest cannot be trusted to name the files that hold the data. */
  readonly manifestLost: boolean;
  readonly gap: LogGap | undefined;
}

/** The first place where commits are missing from the logs. */
export interface LogGap {
  readonly log: string;
  /** The bytes of that log before the gap. */
  readonly end: number;
  readonly laterLogs: readonly string[];
}

/** The sizes of the log and the manifest at the last clean close, by name. */
type ClosedSizes = Readonly<Record<string, number>>;

/** `tableProblems` describes the damage that has already been found in table files. */
export function findDamage(folder: string, sizes: ClosedSizes, tableProblems: readonly string[]): Damage {
  const names = readdirSync(folder);
  const manifest = readManifest(folder);
  if (manifest === undefined) {
    const isNew = !names.some((name) => isLogName(name) || name.endsWith('.ldb'));
    const problems = isNew ? [] : [`${manifestName(folder) || 'the name of the manifest in CURRENT'} is missing`];
    return withLogs(folder, sizes, undefined, [...tableProblems, ...problems], !isNew);
  }
  const { end, rest, problem } = inspectFile(folder, manifest.name, sizes);
  const problems = problem === undefined ? [] : [problem];
  if (lacksEdits(names, manifest)) problems.push(`${manifest.name} does not name the newest files`);
  const isLost = problems.length > 0;
  const damage = withLogs(folder, sizes, isLost ? undefined : manifest, [...tableProblems, ...problems], isLost);
  if (isLost || rest !== 'unwritten') return damage;

  // LevelDB rejects a manifest whose last edit contains unwritten zeros. That edit can be cut off, as long as the files
  // that it was going to replace still exist.
  const needed = [...manifest.tables, levelFileName(manifest.firstLog, 'log')];
  if (damage.problems.length === 0 && needed.every((name) => existsSync(join(folder, name)))) {
    truncateSync(join(folder, manifest.name), end);
    return damage;
  }
  return withLogs(folder, sizes, undefined, [...tableProblems, damagedRecord(manifest.name, end)], true);
}

/** Adds the first gap in the logs to the findings. If the manifest cannot be trusted, every log is checked. */
function withLogs(
  folder: string,
  sizes: ClosedSizes,
  manifest: Manifest | undefined,
  problems: readonly string[],
  manifestLost: boolean,
): Damage {
  const firstLog = manifest?.firstLog ?? 0;
  const expected = firstLog > 0 ? [levelFileName(firstLog, 'log')] : [];
  const logs = [...new Set([...readdirSync(folder), ...Object.keys(sizes), ...expected])]
    .filter((name) => isLogName(name) && numberOf(name) >= firstLog)
    .sort((a, b) => numberOf(a) - numberOf(b));
  const found = logs.map((name) => inspectFile(folder, name, sizes));
  for (const [i, { end, rest, problem }] of found.entries()) {
    // A crash can tear only the very last write.
    const isInterrupted = rest !== 'nothing' && found.slice(i + 1).some((later) => later.size > 0);
    if (problem === undefined && !isInterrupted) continue;
    return {
      problems: [...problems, problem ?? `${logs[i]} is incomplete from byte ${end}, and later logs follow it`],
      manifestLost,
      gap: { log: logs[i], end, laterLogs: logs.slice(i + 1) },
    };
  }
  return { problems, manifestLost, gap: undefined };
}

function inspectFile(folder: string, name: string, sizes: ClosedSizes) {
  const bytes = readIfPresent(folder, name);
  const { end, rest } = bytes === undefined ? { end: 0, rest: 'cut' as const } : readLog(bytes);
  const [size, closedSize] = [bytes?.length ?? 0, sizes[name] ?? 0];
  let problem: string | undefined;
  if (size < closedSize) problem = `${name} has ${size} of its ${closedSize} bytes`;
  // No write was in progress at a clean close, so bytes that existed then cannot be a torn write.
  else if (rest === 'damage' || (rest === 'unwritten' && end < closedSize)) problem = damagedRecord(name, end);
  return { end, rest, size, problem };
}

/**
 * Whether the manifest's first log has been replaced by a table that the manifest does not name. LevelDB would delete
 * that table.
 */
function lacksEdits(names: readonly string[], { firstLog, tables }: Manifest): boolean {
  const newer = names.filter((name) => numberOf(name) > firstLog);
  return (
    !names.includes(levelFileName(firstLog, 'log')) &&
    newer.some(isLogName) &&
    newer.some((name) => name.endsWith('.ldb') && !tables.has(name))
  );
}

function damagedRecord(name: string, at: number): string {
  return `${name} has a damaged record at byte ${at}`;
}

function numberOf(name: string): number {
  return Number.parseInt(name, 10);
}
