import { CatalogCache } from '../catalog/records.js';
import type { UserFunctions } from '../expression/functions.js';
import type { QuoteMode } from '../parser/ast.js';
import { parseScript } from '../parser/parse.js';
import { GenmaiError } from '../runtime/errors.js';
import type { Limits } from '../runtime/limits.js';
import { Pacer, type Wait } from '../runtime/task.js';
import type { Store } from '../storage/store.js';
import { PREDICATE_FUNCTIONS } from './predicate.js';
import { Program, ProgramCache } from './program.js';
import type { StatementListener } from './statement-report.js';

/** An open transaction or a paused iterator: something that would otherwise keep the database from closing. */
export interface Holder {
  release(reason: GenmaiError): void;
}

/** The state of one open database, which all of its handles share. */
export class Instance {
  readonly limits: Limits;
  readonly catalogs = new CatalogCache();
  readonly holders = new Set<Holder>();
  /** The statements of collections, by their shape. */
  readonly shapes = new ProgramCache();
  /** Replaced, never changed, so that a plan can tell whether it is out of date. */
  functions: UserFunctions = PREDICATE_FUNCTIONS;
  closing: Promise<void> | undefined;
  private readonly programs = new ProgramCache();
  private readonly pacer = new Pacer();
  private calls = 0;
  private busy = 0;
  private onIdle: (() => void) | undefined;

  constructor(
    readonly store: Store,
    readonly quotes: QuoteMode,
    readonly onStatement: StatementListener | undefined,
  ) {
    this.limits = store.limits;
  }

  program(text: string): Program {
    if (typeof text !== 'string')
      throw new GenmaiError('MISUSE', 'a statement must be a string, or be made with the sql tag');
    return (
      this.programs.get(text) ??
      this.programs.keep(text, new Program(parseScript(text, this.limits, this.quotes), text))
    );
  }

  requireOpen(): void {
    if (this.closing !== undefined) throw closedError();
  }

  /** Work that `close` has to wait for. Each `enter` is followed by one `exit`. */
  enter(): void {
    this.busy++;
  }

  exit(): void {
    if (--this.busy === 0) this.onIdle?.();
  }

  /** Calls that never wait would let a caller's loop of them starve timers, and the flushes that it may be waiting on. */
  breathe(): Wait | undefined {
    return ++this.calls % 8 === 0 && this.pacer.due() ? this.pacer.pause() : undefined;
  }

  /** Statements that have started are finished. Open transactions are rolled back, and iterators ended. */
  close(): Promise<void> {
    this.closing ??= (async () => {
      await undefined;
      for (const holder of [...this.holders]) holder.release(closedError());
      if (this.busy > 0)
        await new Promise<void>((resolve) => {
          this.onIdle = resolve;
        });
      await this.store.close();
    })();
    return this.closing;
  }
}

export function closedError(): GenmaiError {
  return new GenmaiError('CLOSED', 'the database is closed');
}
