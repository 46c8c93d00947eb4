import type { Value } from '../document/value.js';
import type { Codec } from '../encoding/codec.js';
import { applyCodec } from '../encoding/envelope.js';
import { Packer, Unpacker } from '../encoding/packer.js';
import { asCoded, GenmaiError } from '../runtime/errors.js';

type FileSystem = typeof import('node:fs');

export interface Chunk {
  readonly offset: number;
  readonly length: number;
}

/**
 * The temporary file of one statement, for rows that do not fit in memory. It is unlinked as soon as it is open, so
 * not even a crash leaves it behind. The database's codec applies, so encrypted data does not spill in the clear.
 */
export class SpillFile {
  private readonly packer = new Packer();
  private readonly unpacker = new Unpacker();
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

  write(value: Value): Chunk {
    return this.writeBytes(this.packer.pack(value, 0));
  }

  read(chunk: Chunk): Value {
    const bytes = this.readBytes(chunk);
    return attempt(() => this.unpacker.unpack(bytes, 0, bytes.length));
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
      if (this.fs.readSync(this.descriptor, bytes, 0, length, offset) !== length) throw new Error('a short read');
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
    throw asCoded(error, 'IO', 'the temporary file of a large query failed (TMPDIR says where it goes)');
  }
}
