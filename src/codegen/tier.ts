import { shortcut } from '../runtime/shortcuts.js';

const INTERPRET_FIRST = shortcut('interpret first');

/**
 * Generating code costs about as much as interpreting this many rows, so compile only after this many have been
 * interpreted.
 */
const ROWS_BEFORE_COMPILING = 1000;

/** Decides when a piece of work is worth compiling and when to stop trying, and holds its compiled code. */
export class Tier<Code> {
  code: Code | undefined = undefined;
  private rowsInterpreted = 0;
  private compilations = 0;

  /**
   * If rows keep falling back to the interpreter, the code is regenerated at growing intervals, up to
   * `mostCompilations` times.
   */
  constructor(private readonly mostCompilations = 1) {}

  noteInterpreted(rows: number): void {
    this.rowsInterpreted += rows;
  }

  /** Whether it is time to call `compile`. */
  get isDue(): boolean {
    if (this.compilations >= this.mostCompilations) return false;
    if (this.compilations === 0 && !INTERPRET_FIRST.enabled) return true;
    return this.rowsInterpreted >= ROWS_BEFORE_COMPILING * 4 ** this.compilations && INTERPRET_FIRST.take();
  }

  /** If `make` returns no code, no further attempt is made. */
  compile(make: () => Code | undefined): void {
    try {
      this.code = make();
    } catch (error) {
      // The interpreter can always do the work, so a failure to generate code must not fail the query. A SyntaxError is
      // the exception: it means that a template has a bug.
      if (error instanceof SyntaxError) throw error;
      this.code = undefined;
    }
    if (this.code === undefined) this.giveUp();
    else this.compilations++;
  }

  /** Leaves the work to the interpreter permanently. */
  giveUp(): void {
    this.code = undefined;
    this.compilations = this.mostCompilations;
  }
}
