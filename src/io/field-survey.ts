/** Finds out which fields the rows of a table really have. The definition of an open table does not list them all. */

import { isDocument, typeOfValue, type Value, type ValueType } from '../document/value.js';
import type { Queryable } from '../driver/api.js';
import { inOwnDialect } from '../driver/handles.js';
import { printName, quoteName } from '../parser/print/print-literal.js';

/** The most field names recorded for one object. An object with more is probably used as a dictionary. */
export const MOST_NAMES = 200;

/** The types and nested fields seen at one path, across many documents. */
export class FieldSurvey {
  count = 0;
  readonly types = new Map<ValueType, number>();
  readonly fields = new Map<string, FieldSurvey>();
  elements: FieldSurvey | undefined;
  hasBigints = false;
  hasMoreNames = false;

  observe(value: Value): void {
    const type = typeOfValue(value);
    this.count++;
    this.types.set(type, (this.types.get(type) ?? 0) + 1);
    this.hasBigints ||= typeof value === 'bigint';
    if (Array.isArray(value)) {
      for (const element of value) {
        this.elements ??= new FieldSurvey();
        this.elements.observe(element);
      }
    } else if (isDocument(value)) {
      for (const name of Object.keys(value)) {
        if (!this.fields.has(name) && this.fields.size < MOST_NAMES) this.fields.set(name, new FieldSurvey());
        this.fields.get(name)?.observe(value[name]);
        this.hasMoreNames ||= !this.fields.has(name);
      }
    }
  }

  /**
   * Yields every path below this one, in SQL syntax. `of` is the number of parent values that could have contained it.
   */
  *places(above = ''): Generator<{ path: string; survey: FieldSurvey; of: number }> {
    for (const [name, survey] of this.fields) {
      const path = above === '' ? printName(name) : `${above}.${printName(name)}`;
      yield { path, survey, of: this.types.get('object') ?? 0 };
      yield* survey.places(path);
    }
    if (this.elements === undefined) return;
    yield { path: `${above}[*]`, survey: this.elements, of: this.elements.count };
    yield* this.elements.places(`${above}[*]`);
  }
}

/** Surveys all the rows of a table or view, or only the first `limit` rows. */
export async function surveyOf(handle: Queryable, table: string, limit?: number): Promise<FieldSurvey> {
  const survey = new FieldSurvey();
  for await (const row of inOwnDialect(handle).query(
    `SELECT * FROM ${quoteName(table)}${limit === undefined ? '' : ` LIMIT ${limit}`}`,
  ))
    survey.observe(row);
  return survey;
}
