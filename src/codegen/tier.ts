import { shortcut } from '../runtime/shortcuts.js';

const INTERPRET_FIRST = shortcut('interpret first');

/** Making the code costs about as much as interpreting this many rows, so work is compiled once it has taken as many. */
const ROWS_BEFORE_COMPILING = 1000;

/** Decides when a piece of work is worth compiling, and when to stop trying. It holds the code in between. */
export class Tier<Code> {
  code: Code | undefined = undefined;
  private rowsInterpreted = 0;
  private compilations = 0;

  /** While rows keep going to the interpreter, the code is made again, ever more rarely, up to `mostCompilations` times. */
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

  /** If `make` gives no code, no other attempt is made. */
  compile(make: () => Code | undefined): void {
    try {
      this.code = make();
    } catch (error) {
      // The interpreter can do any work, so work whose code cannot be written must not fail. Invalid code is our bug.
      if (error instanceof SyntaxError) throw error;
      this.code = undefined;
    }
    if (this.code === undefined) this.giveUp();
    else this.compilations++;
  }

  /** Leaves the work to the interpreter for good. */
  giveUp(): void {
    this.code = undefined;
    this.compilations = this.mostCompilations;
  }
}
