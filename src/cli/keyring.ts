/**
 * Gets the passphrase for a command, from the environment or from a prompt. It is never a command-line argument,
 * because other users can see those and shells record them.
 */

import type { BackupOptions, Database, OpenOptions } from '../driver/api.js';
import type { Encryption } from '../encryption/encryption-types.js';
import { open } from '../index.js';
import { GenmaiError, hasCode, raise } from '../runtime/errors.js';

export const ENCRYPT_FLAG = ['--encrypt', 'encrypt the database if it is new, and ask for its passphrase'] as const;

export interface EncryptFlag {
  readonly encrypt?: boolean;
}

/** Reads an environment variable and deletes it, so that it cannot leak to a child process or a diagnostic report. */
function takeVariable(name: string): string | undefined {
  const value = process.env[name];
  delete process.env[name];
  // An empty value is usually a script's mistake, and ignoring it would create an unencrypted database.
  if (value === '') throw new GenmaiError('MISUSE', `${name} is set but empty; give it a value, or unset it`);
  return value;
}

function secretFromEnvironment(prefix: 'GENMAI' | 'GENMAI_NEW'): Encryption | undefined {
  const [passphrase, key] = [takeVariable(`${prefix}_PASSPHRASE`), takeVariable(`${prefix}_KEY`)];
  if (key === undefined) return passphrase === undefined ? undefined : { passphrase };
  if (passphrase !== undefined)
    throw new GenmaiError('MISUSE', `both ${prefix}_PASSPHRASE and ${prefix}_KEY are set; unset one of them`);
  if (!/^[\da-f]{64}$/i.test(key)) throw new GenmaiError('MISUSE', `${prefix}_KEY must be 64 hexadecimal digits`);
  return { key: Buffer.from(key, 'hex') };
}

/** Opens a command's database as often as needed, and prompts for the passphrase at most once. */
export class Keyring {
  /** False while the shell is reading the terminal, because the shell would echo the passphrase and record it. */
  mayAsk = true;
  #secret = secretFromEnvironment('GENMAI');
  /** The secret from the environment, if the database turned out to be unencrypted. */
  #unused: Encryption | undefined;
  private readonly isFromEnvironment = this.#secret !== undefined;

  /**
   * With `required`, a new database is encrypted. With `optional`, the database may be unencrypted even though a secret
   * is set. By default, a secret in the environment is always used, and the prompt appears only if the database needs
   * it.
   */
  constructor(private readonly encryption?: 'required' | 'optional') {}

  static for({ encrypt }: EncryptFlag): Keyring {
    return new Keyring(encrypt ? 'required' : undefined);
  }

  /** Whether the database is encrypted, or will be when it is created. Valid only after `open` has been called. */
  get isEncrypted(): boolean {
    return this.#secret !== undefined;
  }

  async open(target: string, options: OpenOptions): Promise<Database> {
    if (this.#secret === undefined && this.encryption === 'required') this.#secret = await this.askToEncrypt(target);
    else if (this.#secret === undefined || this.encryption === 'optional') {
      try {
        const database = await open(target, options);
        [this.#unused, this.#secret] = [this.#secret, undefined];
        return database;
      } catch (error) {
        if (!hasCode(error, 'PASSPHRASE')) throw error;
        this.#secret ??= await this.askCurrent();
      }
    }
    return open(target, { ...options, encryption: this.#secret }).catch((error: unknown) => {
      if (!this.isFromEnvironment || !hasCode(error, 'MISUSE')) throw error;
      const variable = this.#secret?.key ? 'GENMAI_KEY' : 'GENMAI_PASSPHRASE';
      throw new GenmaiError('MISUSE', `${error.message} (${variable} is set)`);
    });
  }

  /** Returns the new secret for a backup or a change of passphrase. */
  async newSecret(): Promise<Encryption> {
    return secretFromEnvironment('GENMAI_NEW') ?? this.#unused ?? this.askNew('GENMAI_NEW_PASSPHRASE');
  }

  async backupOptions({ encrypt, decrypt }: EncryptFlag & { readonly decrypt?: boolean }): Promise<BackupOptions> {
    if (encrypt) return { encryption: await this.newSecret() };
    return decrypt ? { encryption: false } : {};
  }

  /**
   * Prompts for `--encrypt`. A new passphrase has to be typed twice, so this first checks whether the database exists.
   */
  private async askToEncrypt(target: string): Promise<Encryption> {
    if (target === ':memory:') return this.askNew('GENMAI_PASSPHRASE');
    try {
      await (await open(target, { readOnly: true })).close();
    } catch (error) {
      if (hasCode(error, 'PASSPHRASE')) return this.askCurrent();
      return hasCode(error, 'NOT_FOUND') ? this.askNew('GENMAI_PASSPHRASE') : raise(error);
    }
    throw new GenmaiError(
      'MISUSE',
      'this database exists and is not encrypted; to encrypt it, make a copy with "genmai backup --encrypt"',
    );
  }

  private async askCurrent(): Promise<Encryption> {
    const problem = 'this database is encrypted; set GENMAI_PASSPHRASE (or GENMAI_KEY)';
    return { passphrase: await this.ask('Passphrase: ', problem) };
  }

  private async askNew(variable: string): Promise<Encryption> {
    const problem = `a new passphrase is needed; set ${variable}`;
    const passphrase = await this.ask('New passphrase: ', problem);
    if (passphrase === (await this.ask('Repeat it: ', problem))) return { passphrase };
    throw new GenmaiError('PASSPHRASE', 'the two passphrases differ, and nothing was changed');
  }

  private async ask(question: string, problem: string): Promise<string> {
    const answer = this.mayAsk ? await (await import('./hidden-input.js')).askHidden(question) : undefined;
    if (answer === undefined) throw new GenmaiError('PASSPHRASE', `${problem}, or start the command on a terminal`);
    if (answer === '') throw new GenmaiError('PASSPHRASE', 'a passphrase cannot be empty');
    return answer;
  }
}
