import type { Folding, Sink } from '../../codegen/scan-loop.js';

/** An aggregate that receives rows directly from its scan. */
export interface FoldTarget extends Sink {
  readonly folding: Folding;
  /** The number of rows that generated code folded without creating working rows. */
  folded: number;
}
