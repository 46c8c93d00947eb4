/** The secret that unlocks an encrypted database: a passphrase, or a key of 32 random bytes. */
export type Encryption =
  | { readonly passphrase: string; readonly key?: undefined }
  | { readonly key: Uint8Array; readonly passphrase?: undefined };
