/** The syntax tree of the statements that steer a connection and its transactions. */

export interface Pragma {
  readonly kind: 'pragma';
  /** In lower case. */
  readonly name: string;
  /** A word, a number and a string all mean the same here, so each is kept as its text. */
  readonly value?: string;
}

export interface SetConstraints {
  readonly kind: 'setConstraints';
  /** Missing for ALL. */
  readonly names?: readonly string[];
  readonly deferred: boolean;
}

export interface SavepointStatement {
  readonly kind: 'savepoint' | 'release' | 'rollbackTo';
  readonly name: string;
}

export type ControlStatement =
  | { readonly kind: 'begin'; readonly readOnly: boolean }
  | { readonly kind: 'commit' | 'rollback' }
  | { readonly kind: 'vacuum' }
  | SavepointStatement
  | SetConstraints
  | Pragma;
