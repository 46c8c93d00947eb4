/** Transforms every stored value on its way to and from the engine: to compress or encrypt it, say. */
export interface Codec {
  /** Stored with the database. Opening it with a codec of another name, or with none, is refused. */
  readonly name: string;
  /** Gives the bytes to store for a block of packed documents, or for a record of the catalog. */
  encode(bytes: Uint8Array): Uint8Array;
  /** Undoes `encode`. If it throws, the reader gets `CORRUPT`. */
  decode(bytes: Uint8Array): Uint8Array;
}
