/**
 * A fast path for the commonest operands: a number, a string, `name` and `name.name`. The `operand` rule would reach
 * them through several other rules and a choice among many alternatives.
 */

import type { IToken } from 'chevrotain';
import { shortcut } from '../../runtime/shortcuts.js';
import type { Expression } from '../ast.js';
import * as T from '../tokens.js';
import { CHAIN_LINK } from './base-grammar.js';
import { NameGrammar } from './name-grammar.js';

const SIMPLE_OPERAND = shortcut('simple operand');

/** Whether a token may continue the operand before it: as a path step, a cast, a call, or the string in `DATE '…'`. */
function continuesOperand({ tokenType: type }: IToken): boolean {
  return (
    type === T.Dot ||
    type === T.OpenBracket ||
    type === T.DoubleColon ||
    type === T.OpenParenthesis ||
    type === T.SingleQuoted
  );
}

export abstract class SimpleOperandGrammar extends NameGrammar {
  /** Parses a simple operand. If anything else comes next, it consumes nothing and returns `undefined`. */
  protected simpleOperand(): Expression | undefined {
    if (this.RECORDING_PHASE) return undefined;
    const type = this.LA(1).tokenType;
    if (type !== T.Identifier && type !== T.Numeral && type !== T.SingleQuoted) return undefined;
    const isQualified = type === T.Identifier && this.LA(2).tokenType === T.Dot && this.sees(3, T.Word);
    if (continuesOperand(this.LA(isQualified ? 4 : 2)) || !SIMPLE_OPERAND.take()) return undefined;
    const token = this.take(type);
    if (type === T.Numeral) return this.numberLiteral(token, '');
    if (type === T.SingleQuoted) return this.stringLiteral(token);
    if (!isQualified) return { kind: 'path', path: [token.image], quoted: undefined };
    this.take(T.Dot);
    // The path step counts towards the depth limit, as it does in `operand`.
    this.depth = this.descend(CHAIN_LINK);
    return { kind: 'path', path: [token.image, this.unquote(this.take(T.Word))], quoted: undefined };
  }
}
