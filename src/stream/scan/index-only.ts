import { type Path, samePath, startsWithPath, withPath } from '../../document/path.js';
import type { Document, Value } from '../../document/value.js';
import { EntryValues } from '../../encoding/entry-values.js';
import { ObjectMaker } from '../../encoding/projection.js';
import type { Index, TypedPart } from '../../indexes/index.js';

/** Where a field's value is in an index entry: among the indexed values, or in the primary key after them. */
interface FieldPlacement {
  readonly path: Path;
  readonly inPointer: boolean;
  readonly position: number;
}

function keepsValue({ path, expression, each, fold }: TypedPart): boolean {
  const isPlainPath = path.every((step) => typeof step === 'string' && step !== '__proto__');
  return isPlainPath && expression === undefined && !each && fold === undefined;
}

/** Builds documents from index entries alone, with just the fields that a query reads. */
export class IndexOnlyReader {
  private readonly cursor = new EntryValues();
  private readonly maker: ObjectMaker | undefined;
  private readonly values: Value[];
  /**
   * One list for the indexed values and one for the primary key. `flip` is the mask that decodes a descending part, and
   * `target` is the part's position in `values`, or -1 if it is not needed.
   */
  private readonly steps: readonly (readonly { flip: number; target: number }[])[];

  /** Returns `undefined` if the entries do not have all of the paths. */
  static of(index: Index, primaryKey: Index | undefined, paths: readonly Path[]): IndexOnlyReader | undefined {
    if (index.fulltext || index.parts.some((part) => part.each)) return undefined;
    const lists = [index.parts, primaryKey?.parts ?? []];
    const available = lists
      .flatMap((parts, list) =>
        parts.flatMap((part, position) =>
          keepsValue(part) ? { path: part.path, inPointer: list === 1, position } : [],
        ),
      )
      .sort((a, b) => a.path.length - b.path.length);
    const places: FieldPlacement[] = [];
    for (const path of paths) {
      const place = available.find((each) => startsWithPath(path, each.path));
      if (place === undefined) return undefined;
      if (!places.some((each) => samePath(each.path, place.path))) places.push(place);
    }
    return new IndexOnlyReader(lists, places);
  }

  private constructor(
    lists: readonly (readonly TypedPart[])[],
    private readonly places: readonly FieldPlacement[],
  ) {
    this.values = places.map(() => null);
    this.steps = lists.map((parts, list) => {
      const steps = parts.map(({ descending }, position) => ({
        flip: descending ? 0x7f : 0,
        target: places.findIndex((place) => place.inPointer === (list === 1) && place.position === position),
      }));
      return steps.slice(0, steps.findLastIndex(({ target }) => target >= 0) + 1);
    });
    const isFlat = places.every(({ path }) => path.length === 1);
    this.maker = isFlat ? new ObjectMaker(places.map(({ path }) => path[0] as string)) : undefined;
  }

  /** Returns `undefined` if a value cannot be recovered from the entry, so that the row has to be fetched. */
  read(bytes: Uint8Array, entry: number): Document | undefined {
    const { cursor, values } = this;
    for (let list = 0; list < 2; list++) {
      const steps = this.steps[list];
      if (steps.length === 0) continue;
      if (list === 0) cursor.toKey(bytes, entry);
      else cursor.toPointer(bytes, entry);
      for (let i = 0; i < steps.length; i++) {
        const value = cursor.next(bytes, steps[i].flip);
        if (value === undefined) return undefined;
        if (steps[i].target >= 0) values[steps[i].target] = value;
      }
    }
    if (this.maker !== undefined) return this.maker.make(values);
    return this.places.reduce<Document>((document, { path }, i) => withPath(document, path, values[i]) as Document, {});
  }
}
