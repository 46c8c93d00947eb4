/** The syntax tree of the statements that control a connection and its transactions. */

export interface Pragma {
  readonly kind: 'pragma';
  /** In lower case. */
  readonly name: string;
  /** A word, a number and a string are interchangeable here, so the value is always kept as a string. */
  readonly value?: string;
}

export interface SetConstraints {
  readonly kind: 'setConstraints';
  /** `undefined` for SET CONSTRAINTS ALL. */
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
