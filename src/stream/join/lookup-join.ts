import type { Row } from '../../expression/term.js';
import { shortcut } from '../../runtime/shortcuts.js';
import { isPromise } from '../../runtime/task.js';
import type { Execution } from '../execution.js';
import { BATCH_ROWS, type FastPath, type Operator, type RowStream } from '../operator.js';

/** A SEMI join returns the left rows that have a match, and an ANTI join those that have none. */
export type LookupType = 'INNER' | 'LEFT' | 'SEMI' | 'ANTI';

const NAMES: Record<LookupType, string> = { INNER: '', LEFT: 'Left', SEMI: 'Semi', ANTI: 'Anti' };
const FAST_LOOKUP = shortcut('fast lookup in a join');

/** Batches start this small and grow, since a LIMIT above may need only the first few rows. */
const FIRST_BATCH = 16;
/** The most lookups done at once. With more, the data they prefetch would leave the CPU cache before it is used. */
const MOST_TOGETHER = 64;
/** A fast path that finds too many rows has wasted its work, so it is skipped for this many runs afterwards. */
const TRIES_SKIPPED = 32;

/**
 * A nested-loop join. It runs its right side, usually an index search or an UNNEST, once per left row, and keeps the
 * left rows in order.
 */
export class LookupJoin implements Operator {
  readonly fastPath: FastPath | undefined;
  /** How many matches are needed per left row, or `undefined` for all. */
  private readonly most: number | undefined;
  private triesToSkip = 0;

  constructor(
    private readonly left: Operator,
    private readonly right: Operator,
    private readonly type: LookupType,
  ) {
    this.most = type === 'SEMI' || type === 'ANTI' ? 1 : undefined;
    const [readLeft, readRight] = [left.fastPath, right.fastPath];
    if (readLeft === undefined || readRight === undefined) return;
    this.fastPath = (execution, seed) => {
      if (this.triesToSkip > 0) {
        this.triesToSkip--;
        return undefined;
      }
      const rows = readLeft(execution, seed);
      if (rows === undefined) return undefined;
      const joined: Row[] = [];
      if (rows.length > 1 && this.joinTogether(execution, rows, joined)) return joined;
      for (const row of rows) {
        if (joined.length >= BATCH_ROWS) this.triesToSkip = TRIES_SKIPPED;
        const matches = joined.length < BATCH_ROWS ? readRight(execution, row, this.most) : undefined;
        if (matches === undefined) return undefined;
        this.addAll(joined, row, matches);
      }
      return joined;
    };
  }

  *run(execution: Execution, seed: Row): RowStream {
    // The fast path of a read never suspends.
    const { fastPath } = this.right;
    const givesPairs = this.type === 'INNER' || this.type === 'LEFT';
    let size = FIRST_BATCH;
    for (const batch of this.left.run(execution, seed)) {
      if (isPromise(batch)) {
        yield batch;
        continue;
      }
      let joined: Row[] = [];
      let i = 0;
      // Each row here has at most one match, so looking them up together does no work that a LIMIT could have avoided.
      while (i + 1 < batch.length && fastPath !== undefined) {
        const rows = batch.slice(i, i + Math.min(size - joined.length, MOST_TOGETHER));
        if (!this.joinTogether(execution, rows, joined)) break;
        i += rows.length;
        if (joined.length >= size) {
          yield joined;
          joined = [];
          size = Math.min(2 * size, BATCH_ROWS);
        }
        if (execution.pacer.due()) yield execution.pacer.pause();
      }
      for (; i < batch.length; i++) {
        const row = batch[i];
        const found = fastPath !== undefined && FAST_LOOKUP.take() ? fastPath(execution, row, this.most) : undefined;
        if (found !== undefined) this.addAll(joined, row, found);
        else {
          let matched = false;
          for (const matches of this.right.run(execution, row)) {
            if (isPromise(matches)) {
              yield matches;
              continue;
            }
            matched = true;
            if (!givesPairs) break;
            if (joined.push(...matches) < BATCH_ROWS) continue;
            yield joined;
            joined = [];
          }
          if (this.keepsLeftRow(matched)) joined.push(row);
        }
        if (joined.length >= size) {
          yield joined;
          joined = [];
          size = Math.min(2 * size, BATCH_ROWS);
        }
        if ((found === undefined || i % 16 === 15) && execution.pacer.due()) yield execution.pacer.pause();
      }
      if (joined.length > 0) yield joined;
    }
  }

  /** Looks up several left rows at once. Returns false, having added nothing, if they must be looked up one by one. */
  private joinTogether(execution: Execution, rows: readonly Row[], joined: Row[]): boolean {
    const matches = this.right.lookUpEach?.(execution, rows);
    if (matches === undefined) return false;
    const givesPairs = this.type === 'INNER' || this.type === 'LEFT';
    for (let i = 0; i < rows.length; i++) {
      const match = matches[i];
      if (match !== undefined && givesPairs) joined.push(match);
      else if (this.keepsLeftRow(match !== undefined)) joined.push(rows[i]);
    }
    return true;
  }

  private addAll(joined: Row[], row: Row, matches: readonly Row[]): void {
    if (this.type === 'INNER' || this.type === 'LEFT') for (let i = 0; i < matches.length; i++) joined.push(matches[i]);
    if (this.keepsLeftRow(matches.length > 0)) joined.push(row);
  }

  /** Whether the left row is returned by itself, without a right row. */
  private keepsLeftRow(matched: boolean): boolean {
    return matched ? this.type === 'SEMI' : this.type === 'LEFT' || this.type === 'ANTI';
  }

  describe(): string {
    return `${this.left.describe()} | join.${NAMES[this.type]}Lookup(${this.right.describe()})`;
  }
}
