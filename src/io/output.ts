import { randomUUID } from 'node:crypto';
import { open, realpath, rename, rm, stat } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { GenmaiError } from '../runtime/errors.js';
import { fileError } from './input.js';

/** What is needed of a Node stream, such as `process.stdout`. It is left open. */
export interface TextStream {
  write(text: string, done: (error?: Error | null) => void): unknown;
}

/** The path of a file, which is gzipped if it ends in `.gz`, or a stream. */
export type DataTarget = string | TextStream;

const CHUNK_LENGTH = 64 * 1024;

/** Joins small pieces of text, so that each write is worth its cost. */
export class Chunker {
  private text = '';

  /** Whether there is enough to `take`. */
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

/** A file appears only when it is whole, so a failure never replaces a good one with half of one. */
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
    // Opened first, or an early failure would remove the file before it was made.
    const handle = await open(partial ?? path, 'w', existing?.mode);
    const file = handle.createWriteStream({ flush: partial !== undefined });
    await (/\.gz$/i.test(target) ? pipeline(texts, createGzip(), file) : pipeline(texts, file));
    if (partial !== undefined) await rename(partial, path);
  } catch (error) {
    if (partial !== undefined) await rm(partial, { force: true });
    throw error instanceof GenmaiError ? error : fileError(error, typeof target === 'string' ? target : 'the output');
  }
}
