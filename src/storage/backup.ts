import { verifyStored } from '../encoding/envelope.js';
import { CLAIM_KEY, FORMAT_KEY } from '../encoding/spaces.js';
import type { Engine, Entry } from '../engine/engine.js';
import { GenmaiError } from '../runtime/errors.js';
import { MEBIBYTE } from '../runtime/limits.js';
import { isPromise, pause, type Task, wait } from '../runtime/task.js';
import { markFormat, parseHeader } from './format-header.js';
import { guard } from './guard.js';
import { isEmpty } from './header.js';
import type { SnapshotSource } from './read-snapshot.js';
import { ReadSnapshot } from './read-snapshot.js';

const DEFAULT_CAPACITY = { writes: 8192, bytes: 8 * MEBIBYTE };

export function targetNotEmpty(): GenmaiError {
  return new GenmaiError(
    'ALREADY_EXISTS',
    'the target of a backup must be new or empty, and this one holds a database',
  );
}

/**
 * Copies a snapshot, entry by entry, to an empty engine. The header is written last, so a partial copy cannot be
 * opened.
 */
export function* copySnapshot(snapshot: ReadSnapshot, source: SnapshotSource, target: Engine): Task<void> {
  const existing = new ReadSnapshot({ ...source, engine: target });
  const empty = yield* wait(isEmpty(existing).finally(() => existing.release()));
  if (!empty) throw targetNotEmpty();

  const capacity = target.capacity ?? DEFAULT_CAPACITY;
  const write = (entries: Entry[]): Task<void> =>
    wait(guard('writing the backup', () => target.commit(entries, { sync: true })));
  const header: Entry[] = [];
  let batch: Entry[] = [];
  let bytes = 0;
  for (const entries of snapshot.entries('\0', '\x7f')) {
    if (isPromise(entries)) {
      yield entries;
      continue;
    }
    for (const entry of entries) {
      const [key, value] = entry;
      verifyStored(key, value);
      if (key === FORMAT_KEY) header.push(entry);
      if (key === FORMAT_KEY || key === CLAIM_KEY) continue;
      if (batch.length >= capacity.writes || (batch.length > 0 && bytes + key.length + value.length > capacity.bytes)) {
        yield* write(batch);
        [batch, bytes] = [[], 0];
      }
      batch.push(entry);
      bytes += key.length + value.length;
    }
    yield pause();
  }
  if (batch.length > 0) yield* write(batch);
  yield* wait(markFormat(target, parseHeader(header[0][1]).format));
  yield* write(header);
}
