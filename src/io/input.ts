/**
 * Reads a file or a stream as text, as many times as needed. Gzip and the text encoding are detected from the content.
 */

import { isAscii } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { pipeline as pipe } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { abortedError, asCoded, GenmaiError } from '../runtime/errors.js';
import { badRecord } from './record.js';
import type { TemporaryCopy } from './temporary-copy.js';

/** Where to read from: the path of a file, or a readable stream such as `process.stdin`. It may be gzipped. */
export type DataSource = string | AsyncIterable<Uint8Array | string>;

export function fileError(error: unknown, path: string): GenmaiError {
  const { code = '' } = error as NodeJS.ErrnoException;
  if (code === 'ENOENT') return new GenmaiError('NOT_FOUND', `there is no file or folder "${path}"`, { cause: error });
  return code.startsWith('Z_')
    ? asCoded(error, 'SYNTAX', `${path} is a damaged gzip file`)
    : asCoded(error, 'IO', `cannot use "${path}"`);
}

/** Receives the number of bytes read so far in the current pass, and the total. Both count compressed bytes. */
export type ProgressListener = (bytes: number, total: number) => void;

export class Input {
  onProgress: ProgressListener | undefined;
  encoding = 'utf-8';
  /** Notes that tell the user what was guessed. */
  readonly notes: string[] = [];
  private gzipped = false;

  private constructor(
    readonly name: string,
    private readonly path: string,
    private readonly size: number,
    private readonly copy?: TemporaryCopy,
  ) {}

  /**
   * A stream is first copied to a temporary file, because detecting its encoding and its column types means reading all
   * of it.
   */
  static async open(source: DataSource, encoding: string | undefined, signal: AbortSignal | undefined): Promise<Input> {
    const name = typeof source === 'string' ? source : 'the input';
    let copy: TemporaryCopy | undefined;
    try {
      if (typeof source !== 'string' || !(await stat(source)).isFile()) {
        copy = await (await import('./temporary-copy.js')).TemporaryCopy.create();
        await copy.fill(typeof source === 'string' ? () => createReadStream(source) : () => source, signal);
      }
      const path = copy?.path ?? name;
      const input = new Input(name, path, (await stat(path)).size, copy);
      const start = await input.head();
      input.gzipped = start[0] === 0x1f && start[1] === 0x8b;
      input.encoding = await input.findEncoding(encoding);
      if (encoding === undefined && input.encoding === 'windows-1252')
        input.notes.push(`${name} is not UTF-8, and was read as Windows-1252; if that is wrong, use --encoding`);
      return input;
    } catch (error) {
      await copy?.remove();
      throw signal?.aborted ? abortedError(signal) : fileError(error, name);
    }
  }

  /** Yields the text in chunks, without a byte-order mark. */
  async *text(): AsyncGenerator<string> {
    const decode = await decoderFor(this.encoding);
    try {
      for await (const bytes of this.bytes()) yield decode(bytes);
      yield decode(undefined);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== INVALID_TEXT) throw fileError(error, this.name);
      const problem = `is not valid ${this.encoding}; if it is in another encoding, specify it with --encoding`;
      const line = this.encoding === 'utf-8' ? await this.firstInvalidLine() : undefined;
      throw line === undefined
        ? new GenmaiError('SYNTAX', `${this.name} ${problem}`)
        : badRecord(this.name, line, `the text ${problem}`);
    }
  }

  /** Returns at least `length` characters from the start of the text. `whole` is true if the text ended before that. */
  async sample(length: number): Promise<{ text: string; whole: boolean }> {
    let text = '';
    for await (const chunk of this.text()) {
      text += chunk;
      if (text.length >= length) return { text, whole: false };
    }
    return { text, whole: true };
  }

  async close(): Promise<void> {
    await this.copy?.remove();
  }

  private async *bytes(): AsyncGenerator<Buffer> {
    const file = createReadStream(this.path, { highWaterMark: READ_BYTES });
    const plain = this.copy?.decrypt(file) ?? file;
    for await (const bytes of this.gzipped ? pipe(plain, createGunzip(), () => {}) : plain) {
      this.onProgress?.(file.bytesRead, this.size);
      yield bytes;
    }
  }

  private async firstInvalidLine(): Promise<number> {
    const decoder = new TextDecoder('utf-8', { fatal: true });
    let line = 1;
    for await (const bytes of this.bytes()) {
      for (let start = 0, end = 0; start < bytes.length; start = end) {
        end = bytes.indexOf(LINE_FEED, start) + 1 || bytes.length;
        try {
          decoder.decode(bytes.subarray(start, end), { stream: true });
        } catch {
          return line;
        }
        if (bytes[end - 1] === LINE_FEED) line++;
      }
    }
    return line;
  }

  private async head(): Promise<Buffer> {
    for await (const bytes of this.bytes()) return bytes.subarray(0, 4096);
    return Buffer.alloc(0);
  }

  private async findEncoding(given: string | undefined): Promise<string> {
    const head = await this.head();
    const kind = KNOWN_FILES.find(([signature]) => signature.test(head.toString('latin1')))?.[1];
    if (kind !== undefined) throw new GenmaiError('SYNTAX', `${this.name} is ${kind}`);
    const mark = Object.entries(BYTE_ORDER_MARKS).find(([hex]) => head.toString('hex', 0, 4).startsWith(hex))?.[1];
    if (mark !== undefined || given !== undefined) return mark ?? (given as string).toLowerCase();
    // A dump may contain NUL in a name or a string, so NUL does not mean that it is UTF-16 or binary.
    if (head.includes(0) && DUMP_STARTS.some((start) => head.toString('latin1').startsWith(start))) return 'utf-8';
    // UTF-16 without a byte-order mark: each ASCII character has a zero byte, always at an even or always at an odd
    // offset.
    const [even, odd] = [0, 1].map((side) => head.filter((byte, i) => byte === 0 && i % 2 === side).length);
    if (Math.max(even, odd) > Math.max(head.length / 16, 8 * Math.min(even, odd)))
      return even > odd ? 'utf-16be' : 'utf-16le';
    if (even + odd > 0 || BINARY.test(head.toString('latin1')))
      throw new GenmaiError('SYNTAX', `${this.name} is not text; save it as JSON, JSON Lines, CSV or TSV`);

    const decoder = new TextDecoder();
    let [valid, invalid] = [0, 0];
    const count = (text: string, bytes: Buffer): void => {
      if (isAscii(bytes) && !text.includes('\ufffd')) return;
      const replaced = text.split('\ufffd').length - bytes.toString('latin1').split('\xef\xbf\xbd').length;
      invalid += replaced;
      valid += text.replace(/\p{ASCII}+/gu, '').length - replaced;
    };
    let isPlain = true;
    for await (const bytes of this.bytes()) {
      isPlain &&= isAscii(bytes);
      if (!isPlain) count(decoder.decode(bytes, { stream: true }), bytes);
    }
    count(decoder.decode(), Buffer.alloc(0));
    // Non-ASCII text in Windows-1252 is almost never valid UTF-8 by chance. So a file with both valid and invalid
    // sequences is damaged UTF-8, and decoding it as UTF-8 will report the line.
    return invalid > 0 && valid * 20 < invalid ? 'windows-1252' : 'utf-8';
  }
}

const BYTE_ORDER_MARKS = {
  efbbbf: 'utf-8',
  fffe0000: 'utf-32le',
  '0000feff': 'utf-32be',
  fffe: 'utf-16le',
  feff: 'utf-16be',
};
const DUMP_STARTS = ['BEGIN;', 'BEGIN TRANSACTION;', 'PRAGMA foreign_keys', '-- genmai dump'];
const BINARY = /^((PK|PAR1)(?!\s)\p{Cc}|%PDF|\x89PNG|\xff\xd8\xff|BZh\d1AY)/u;
/** The binary files that people most often pass by mistake, recognised by their first bytes. */
const KNOWN_FILES: readonly [RegExp, string][] = [
  [/^SQLite format 3\0/, 'a SQLite database; load it with: sqlite3 FILE .dump | genmai restore DB -'],
  [/^PGDMP/, "in pg_dump's custom format; load it with: pg_restore -f - FILE | genmai restore DB -"],
  [
    /^PK\p{Cc}.*(\[Content_Types\]\.xml|xl\/|docProps\/|opendocument\.spreadsheet)|^\xd0\xcf\p{Cc}\xe0/su,
    'an Excel workbook or another office file; save its sheet as CSV (UTF-8), and import that',
  ],
];
/** A larger chunk would go in V8's large-object space, where each allocation needs new pages of memory. */
const READ_BYTES = 120 * 1024;
const LINE_FEED = 0x0a;
const INVALID_TEXT = 'ERR_ENCODING_INVALID_ENCODED_DATA';

/** Decodes the next chunk. Pass `undefined` at the end of the input. */
type Decoder = (bytes: Buffer | undefined) => string;

/**
 * Pure ASCII chunks bypass TextDecoder, because its strings use two bytes per character and are slower to work with.
 */
function utf8Decoder(): Decoder {
  const decoder = new TextDecoder('utf-8', { fatal: true });
  // An ASCII chunk can only bypass the decoder after an ASCII byte. The first chunk may have a byte-order mark, and
  // after a non-ASCII byte the decoder may be in the middle of a character.
  let followsAscii = false;
  return (bytes) => {
    if (bytes === undefined) return decoder.decode();
    const text = followsAscii && isAscii(bytes) ? bytes.toString('latin1') : decoder.decode(bytes, { stream: true });
    followsAscii = bytes[bytes.length - 1] < 0x80;
    return text;
  };
}

/** Node's TextDecoder gets Windows-1252 wrong, so iconv-lite decodes everything except UTF-8 and UTF-16. */
async function decoderFor(encoding: string): Promise<Decoder> {
  if (encoding === 'utf-8') return utf8Decoder();
  if (/^utf-16(le|be)$/.test(encoding)) {
    const decoder = new TextDecoder(encoding, { fatal: true });
    return (bytes) => decoder.decode(bytes, { stream: bytes !== undefined });
  }
  // iconv-lite calls `require`, which fails inside an ES module bundle. In that case, fall back to the installed copy.
  const iconv = await import('iconv-lite').then(
    (loaded) => loaded.default,
    () => createRequire(import.meta.url)('iconv-lite') as typeof import('iconv-lite'),
  );
  if (!iconv.encodingExists(encoding)) throw new GenmaiError('MISUSE', `there is no encoding named "${encoding}"`);
  const decoder = iconv.getDecoder(encoding);
  return (bytes) => {
    const text = bytes === undefined ? (decoder.end() ?? '') : decoder.write(bytes);
    if (text.includes('\ufffd')) throw Object.assign(new Error('a byte has no character'), { code: INVALID_TEXT });
    return text;
  };
}
