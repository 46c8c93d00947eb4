/**
 * Staging lets a new table or index be larger than memory. No other transaction can see a space that this transaction
 * has created, so its entries can be *staged*: committed early, along with a record that marks the space as garbage.
 * The transaction's final commit removes that mark. After a rollback or a crash, the housekeeper sweeps the space away.
 */

import type { Block } from '../encoding/block.js';
import type { Space } from '../encoding/spaces.js';
import { CLAIM_KEY, GARBAGE, NEXT_SPACE_KEY } from '../encoding/spaces.js';
import type { ValueCodec } from '../encoding/value-codec.js';
import type { Task } from '../runtime/task.js';
import type { Committer } from './committer.js';
import type { ReadSnapshot, SnapshotSource } from './read-snapshot.js';
import type { WriterLease } from './writer-lease.js';
import { STAGING_LEASE } from './writer-lease.js';

export interface StagedPart {
  readonly space: Space;
  readonly codec: ValueCodec;
  readonly changes: Block;
}

/** What staging needs of its store. */
export interface StagingHost extends SnapshotSource {
  readonly committer: Committer;
  readonly writerLease: WriterLease;
}

/**
 * Writes the parts in as many commits as the engine needs. Returns the snapshot after them, which the caller must
 * release. On a shared engine, it throws CONFLICT if another process has committed since `base`.
 */
export function* stageParts(
  host: StagingHost,
  base: ReadSnapshot,
  parts: readonly StagedPart[],
  nextSpace: number,
): Task<ReadSnapshot> {
  const { committer, engine } = host;
  let snapshot = base.retain();
  try {
    for (const left = [parts]; left.length > 0; ) {
      const some = left.pop() as StagedPart[];
      const commit = yield* committer.gather(snapshot, function* (each) {
        each.setRecord(NEXT_SPACE_KEY, nextSpace);
        if (engine.shared) each.setRecord(CLAIM_KEY, host.writerLease.make(STAGING_LEASE));
        for (const { space, codec, changes } of some) {
          each.setRecord(GARBAGE + space, true);
          yield* each.addChanges(space, codec, changes);
        }
      });
      if (
        engine.capacity !== undefined &&
        !commit.fits(engine.capacity) &&
        (some.length > 1 || some[0].changes.count > 1)
      ) {
        left.push(...halves(some).reverse());
        continue;
      }
      const next = yield* committer.writeAndFollow(commit);
      snapshot.release();
      snapshot = next;
    }
    return snapshot;
  } catch (error) {
    snapshot.release();
    throw error;
  }
}

function halves(parts: readonly StagedPart[]): StagedPart[][] {
  if (parts.length > 1) return [parts.slice(0, parts.length >> 1), parts.slice(parts.length >> 1)];
  const [part] = parts;
  const { count } = part.changes;
  return [
    [{ ...part, changes: part.changes.range(0, count >> 1) }],
    [{ ...part, changes: part.changes.range(count >> 1, count) }],
  ];
}
