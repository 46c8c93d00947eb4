/** Transforms every stored value on its way to and from the engine, for example to compress or encrypt it. */
export interface Codec {
  /** The name is stored in the database. Opening the database with another codec, or with none, fails with `MISUSE`. */
  readonly name: string;
  /** Returns the bytes to store for a block of rows or index entries, or for a record of the catalog. */
  encode(bytes: Uint8Array): Uint8Array;
  /** Reverses `encode`. If it throws, the read fails with `CORRUPT`. */
  decode(bytes: Uint8Array): Uint8Array;
}
