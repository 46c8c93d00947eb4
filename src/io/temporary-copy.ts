import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { mkdtemp, open, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';

const CIPHER = 'aes-256-ctr';

/**
 * A stream that is kept in a file, to be read more than once. Its rows may be on their way into an encrypted database, so
 * the file is always encrypted, with a key that is used once and exists only in memory.
 */
export class TemporaryCopy {
  readonly path: string;
  readonly #key = randomBytes(32);
  readonly #counter = randomBytes(16);

  private constructor(private readonly folder: string) {
    this.path = join(folder, 'data');
  }

  static async create(): Promise<TemporaryCopy> {
    return new TemporaryCopy(await mkdtemp(join(tmpdir(), 'genmai-input-')));
  }

  /** The source is opened last, so that none of its errors can come before there is a listener. */
  async fill(openSource: () => AsyncIterable<Uint8Array | string>, signal: AbortSignal | undefined): Promise<void> {
    const file = (await open(this.path, 'w')).createWriteStream();
    await pipeline(openSource(), createCipheriv(CIPHER, this.#key, this.#counter), file, { signal });
  }

  /** Decrypts a stream of the file from its start, in pieces of the same sizes. */
  async *decrypt(file: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    const decipher = createDecipheriv(CIPHER, this.#key, this.#counter);
    for await (const bytes of file) yield decipher.update(bytes);
  }

  remove(): Promise<void> {
    return rm(this.folder, { recursive: true, force: true });
  }
}
