import type { Folding, Sink } from '../../codegen/scan-loop.js';

/** An aggregate that takes rows straight from its scan. */
export interface FoldTarget extends Sink {
  readonly folding: Folding;
  /** The rows that generated code has folded, which never became working rows. */
  folded: number;
}
