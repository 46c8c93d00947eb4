import { show } from './values.js';

/** What a run did: its trace, which is the same each time a seed runs, and counts of the things that it reached. */
export class Record {
  #entries = [];
  /**
   * The first violation of the engine's contract. It is recorded here because the database may swallow an engine's
   * error.
   */
  breached = undefined;

  constructor(counts) {
    this.counts = counts;
  }

  note(text, parameters = []) {
    this.#entries.push([text, parameters]);
  }

  count(name, amount = 1) {
    this.counts[name] = (this.counts[name] ?? 0) + amount;
  }

  breach(message) {
    this.breached ??= new Error(message);
  }

  /** The last lines of the trace. */
  trace(count = Infinity) {
    return this.#entries
      .slice(-count)
      .map(([text, parameters]) => (parameters.length === 0 ? text : `${text}  -- ${show(parameters).slice(0, 300)}`));
  }
}
