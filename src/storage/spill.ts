/** Temporary storage for the sorts, groupings and joins that exceed `limits.workMemory`. */

import type { Value } from '../document/value.js';
import { entryEnd } from '../encoding/block.js';
import { BlockBuilder } from '../encoding/block-builder.js';
import type { Codec } from '../encoding/codec.js';
import { applyCodec } from '../encoding/envelope.js';
import { SPACE_LENGTH } from '../encoding/spaces.js';
import { RowCodec, SharedShapes } from '../encoding/value-codec.js';
import { asCoded, GenmaiError } from '../runtime/errors.js';

type FileSystem = typeof import('node:fs');

/** Rows are written as the entries of a block, with empty keys. */
const NO_KEY = ' '.repeat(SPACE_LENGTH);

export interface Chunk {
  readonly offset: number;
  readonly length: number;
}

/**
 * The temporary file of one statement. It is unlinked as soon as it is open, so not even a crash leaves it behind. It
 * uses the database's `spillCodec`, so the rows of an encrypted database are encrypted here too.
 */
export class SpillFile {
  private readonly rowCodec = new RowCodec(new SharedShapes([]));
  private readonly builder = new BlockBuilder();
  private readonly fs: FileSystem;
  private readonly descriptor: number;
  private size = 0;

  constructor(private readonly codec: Codec | undefined) {
    if (globalThis.process?.getBuiltinModule === undefined) {
      throw new GenmaiError('LIMIT', 'the query needs more than limits.workMemory, and there is no disk to spill to');
    }
    this.fs = process.getBuiltinModule('node:fs');
    const path = `${process.getBuiltinModule('node:os').tmpdir()}/genmai-spill-${crypto.randomUUID()}`;
    this.descriptor = attempt(() => {
      const descriptor = this.fs.openSync(path, 'wx+', 0o600);
      this.fs.unlinkSync(path);
      return descriptor;
    });
  }

  write(rows: readonly Value[][]): Chunk {
    const { builder } = this;
    builder.truncate(0);
    for (const row of rows) this.rowCodec.encode(builder, NO_KEY, row);
    return this.writeBytes(builder.bytes.subarray(0, builder.size));
  }

  read(chunk: Chunk): Value[][] {
    const bytes = this.readBytes(chunk);
    const rows: Value[][] = [];
    attempt(() => {
      for (let at = 0; at < bytes.length; at = entryEnd(bytes, at))
        rows.push(this.rowCodec.decode(bytes, at) as Value[]);
    });
    return rows;
  }

  writeBytes(packed: Uint8Array): Chunk {
    const bytes = this.codec === undefined ? packed : applyCodec(this.codec, packed);
    const chunk = { offset: this.size, length: bytes.length };
    for (let done = 0; done < bytes.length; ) {
      done += attempt(() => this.fs.writeSync(this.descriptor, bytes, done, bytes.length - done, chunk.offset + done));
    }
    this.size += bytes.length;
    return chunk;
  }

  readBytes({ offset, length }: Chunk): Uint8Array {
    return attempt(() => {
      const bytes = new Uint8Array(length);
      if (this.fs.readSync(this.descriptor, bytes, 0, length, offset) !== length)
        throw new Error('the file is shorter than expected');
      return this.codec === undefined ? bytes : new Uint8Array(this.codec.decode(bytes));
    });
  }

  close(): void {
    this.fs.closeSync(this.descriptor);
  }
}

function attempt<T>(action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw asCoded(error, 'IO', 'the temporary file of a large query failed (set TMPDIR to choose its folder)');
  }
}
