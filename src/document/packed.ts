/**
 * A field that an UPDATE neither reads nor changes, still as it is stored. It stands among the top fields of a row from the
 * scan to the write, which copies its bytes, so a large document is not decoded and encoded for the sake of one number.
 */
export class Packed {
  constructor(
    readonly bytes: Uint8Array,
    readonly start: number,
    readonly end: number,
  ) {}
}
