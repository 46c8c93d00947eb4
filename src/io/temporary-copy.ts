import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { mkdtemp, open, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';

const CIPHER = 'aes-256-ctr';

/**
 * A temporary file that holds the contents of a stream, so that they can be read more than once. The rows may be
 * destined for an encrypted database, so the file is always encrypted, with a single-use key that exists only in
 * memory.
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

  /** Opens the source last, so that it cannot emit an error before the pipeline is listening. */
  async fill(openSource: () => AsyncIterable<Uint8Array | string>, signal: AbortSignal | undefined): Promise<void> {
    const file = (await open(this.path, 'w')).createWriteStream();
    await pipeline(openSource(), createCipheriv(CIPHER, this.#key, this.#counter), file, { signal });
  }

  /** Decrypts the file's contents, which must be read from the start. The chunks keep their sizes. */
  async *decrypt(file: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    const decipher = createDecipheriv(CIPHER, this.#key, this.#counter);
    for await (const bytes of file) yield decipher.update(bytes);
  }

  remove(): Promise<void> {
    return rm(this.folder, { recursive: true, force: true });
  }
}
