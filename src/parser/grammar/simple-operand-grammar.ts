/**
 * Most operands are a number, a string, `name` or `name.name`. The rule `operand` reaches those through several other rules
 * and a choice among many alternatives, so they are read directly here.
 */

import type { IToken } from 'chevrotain';
import { shortcut } from '../../runtime/shortcuts.js';
import type { Expression } from '../ast.js';
import * as T from '../tokens.js';
import { BaseGrammar, CHAIN_LINK } from './base-grammar.js';

const SIMPLE_OPERAND = shortcut('simple operand');

/** Whether a token may belong to the operand before it: as a step, a cast, a call, or the text of `DATE '…'`. */
function continuesOperand({ tokenType: type }: IToken): boolean {
  return (
    type === T.Dot ||
    type === T.OpenBracket ||
    type === T.DoubleColon ||
    type === T.OpenParenthesis ||
    type === T.SingleQuoted
  );
}

export abstract class SimpleOperandGrammar extends BaseGrammar {
  /** Takes a simple operand. If another kind comes next, it takes nothing and returns `undefined`. */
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
    // The step counts towards the limit on depth, as it does in `operand`.
    this.depth = this.descend(CHAIN_LINK);
    return { kind: 'path', path: [token.image, this.unquote(this.take(T.Word))], quoted: undefined };
  }
}
