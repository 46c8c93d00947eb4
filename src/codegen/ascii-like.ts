import { utf8Text } from '../encoding/byte-strings.js';
import { likePattern, type Pattern } from '../expression/functions/pattern.js';

const LOWER_CASE = Uint8Array.from({ length: 256 }, (_, byte) => (byte >= 0x41 && byte <= 0x5a ? byte + 0x20 : byte));

/**
 * Matches a LIKE pattern against UTF-8 bytes. Simple ASCII patterns need no decoding; other cases fall back to
 * `likePattern`.
 */
export class AsciiLike {
  private readonly general: Pattern;
  /** The pieces between the % signs, in lower case. Set only if the pattern is ASCII and % is its only wildcard. */
  private readonly pieces: readonly Uint8Array[] | undefined;
  /**
   * The pattern contains k or s. These are the only letters that also match non-ASCII characters: the Kelvin sign and
   * the long s.
   */
  private readonly hasOtherCases: boolean;

  constructor(pattern: string, make = likePattern) {
    this.general = make(pattern);
    const isPlain = /^\p{ASCII}*$/u.test(pattern) && !/[_\\]/.test(pattern) && pattern.includes('%');
    this.pieces = isPlain
      ? pattern.split('%').map((piece) => new TextEncoder().encode(piece.toLowerCase()))
      : undefined;
    this.hasOtherCases = /[ks]/i.test(pattern);
  }

  test(bytes: Uint8Array, start: number, end: number): boolean {
    const { pieces } = this;
    if (pieces !== undefined) {
      if (matches(pieces, bytes, start, end)) return true;
      if (!this.hasOtherCases || isAscii(bytes, start, end)) return false;
    }
    return this.general.test(utf8Text(bytes, start, end));
  }
}

function isAscii(bytes: Uint8Array, start: number, end: number): boolean {
  let bits = 0;
  for (let at = start; at < end; at++) bits |= bytes[at];
  return bits < 0x80;
}

function isAt(piece: Uint8Array, bytes: Uint8Array, at: number): boolean {
  for (let i = 0; i < piece.length; i++) if (LOWER_CASE[bytes[at + i]] !== piece[i]) return false;
  return true;
}

/** The first piece must match at the start, and the last at the end. Each other piece takes its earliest match. */
function matches(pieces: readonly Uint8Array[], bytes: Uint8Array, start: number, end: number): boolean {
  const first = pieces[0];
  const last = pieces[pieces.length - 1];
  const stop = end - last.length;
  let at = start + first.length;
  if (at > stop || !isAt(first, bytes, start) || !isAt(last, bytes, stop)) return false;
  for (let i = 1; i < pieces.length - 1; i++) {
    const piece = pieces[i];
    if (piece.length === 0) continue;
    const [initial, latest] = [piece[0], stop - piece.length];
    while (at <= latest && (LOWER_CASE[bytes[at]] !== initial || !isAt(piece, bytes, at))) at++;
    if (at > latest) return false;
    at += piece.length;
  }
  return true;
}
