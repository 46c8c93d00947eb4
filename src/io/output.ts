/** Writes the text of an export or a dump to a file or a stream. */

import { randomUUID } from 'node:crypto';
import { open, realpath, rename, rm, stat } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { GenmaiError } from '../runtime/errors.js';
import { fileError } from './input.js';

/** The part of a Node writable stream that is needed, such as `process.stdout`. The stream is not closed afterwards. */
export interface TextStream {
  write(text: string, done: (error?: Error | null) => void): unknown;
}

/** Where to write: the path of a file, or a writable stream. A path that ends in `.gz` is gzipped. */
export type DataTarget = string | TextStream;

const CHUNK_LENGTH = 64 * 1024;

/** Joins small strings into larger chunks, to reduce the number of writes. */
export class Chunker {
  private text = '';

  /** Appends a string, and returns true when there is enough text to call `take`. */
  add(piece: string): boolean {
    this.text += piece;
    return this.text.length >= CHUNK_LENGTH;
  }

  take(): string {
    const { text } = this;
    this.text = '';
    return text;
  }
}

/**
 * Writes text to a stream or a file. A regular file is written under a temporary name and then renamed, so a failure
 * never replaces a good file with a partial one.
 */
export async function writeText(target: DataTarget, texts: AsyncIterable<string>): Promise<void> {
  let partial: string | undefined;
  try {
    if (typeof target !== 'string') {
      for await (const text of texts)
        await new Promise<void>((resolve, reject) =>
          target.write(text, (error) => (error ? reject(error) : resolve())),
        );
      return;
    }
    const existing = await stat(target).catch(() => undefined);
    const path = existing?.isFile() ? await realpath(target) : target;
    partial = existing === undefined || existing.isFile() ? `${path}.${randomUUID()}.partial` : undefined;
    // Open the file before starting the pipeline. Otherwise an early failure could try to remove it before it exists.
    const handle = await open(partial ?? path, 'w', existing?.mode);
    const file = handle.createWriteStream({ flush: partial !== undefined });
    await (/\.gz$/i.test(target) ? pipeline(texts, createGzip(), file) : pipeline(texts, file));
    if (partial !== undefined) await rename(partial, path);
  } catch (error) {
    if (partial !== undefined) await rm(partial, { force: true });
    throw error instanceof GenmaiError ? error : fileError(error, typeof target === 'string' ? target : 'the output');
  }
}
