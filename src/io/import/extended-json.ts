/** Converts the Extended JSON of MongoDB and NeDB, such as `{"$date": …}` and `{"$oid": …}`, to plain values. */

import { toHex } from '../../document/bytes.js';
import { tryCast } from '../../document/cast.js';
import { Decimal, parseDecimal } from '../../document/decimal.js';
import { getStep } from '../../document/path.js';
import { parseTimestamp } from '../../document/time/timestamp.js';
import { type Document, isDocument, setField, type Value } from '../../document/value.js';
import { exactNumber } from './cells.js';

function timeOf(given: Value): Date | undefined {
  if (typeof given !== 'string' && typeof given !== 'number') return undefined;
  const time = typeof given === 'string' ? parseTimestamp(given) : new Date(given);
  return time && tryCast(time.getTime(), 'integer') !== undefined && !Number.isNaN(time.getTime()) ? time : undefined;
}

function bytesOf(base64: Value | undefined, subtype: Value | undefined): Value | undefined {
  if (typeof base64 !== 'string' || !/^[\w+/]*={0,2}$/.test(base64)) return undefined;
  const bytes = new Uint8Array(Buffer.from(base64, 'base64'));
  const isUuid = Number(subtype) === 4 && bytes.length === 16;
  return isUuid ? toHex(bytes).replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-') : bytes;
}

const ofText =
  (read: (text: string) => Value | undefined) =>
  (given: Value): Value | undefined =>
    typeof given === 'string' ? read(given) : undefined;

const integer = ofText((text) => (/^-?\d+$/.test(text) ? exactNumber(text) : undefined));

/**
 * Keyed by the object's field names. A reader returns `undefined` for a value that Genmai cannot store, such as NaN.
 */
const READERS = new Map<string, (given: Value, whole: Document) => Value | undefined>([
  ['$oid', ofText(String)],
  ['$uuid', ofText(String)],
  ['$symbol', ofText(String)],
  ['$date', timeOf],
  ['$$date', timeOf],
  ['$numberInt', integer],
  ['$numberLong', integer],
  [
    '$numberDouble',
    ofText((text) => (text.trim() === '' || Number.isNaN(Number(text)) ? undefined : Number(text) + 0)),
  ],
  ['$numberDecimal', ofText((text) => parseDecimal(text) ?? text)],
  ['$binary', (given) => bytesOf(getStep(given, 'base64'), getStep(given, 'subType'))],
  ['$binary $type', (given, whole) => bytesOf(given, whole.$type)],
  ['$undefined', () => null],
]);

const OTHER_TYPES = /^\$(regex|regularExpression|timestamp|minKey|maxKey|code|dbPointer)\b/;

export class ExtendedJson {
  private readonly read = new Set<string>();
  private readonly kept = new Set<string>();
  private hasLongDecimal = false;

  /**
   * A `$numberDecimal` that does not fit in a number becomes a Decimal if `keepsDecimals` is set, and text otherwise.
   */
  constructor(private readonly keepsDecimals = false) {}

  get notes(): string[] {
    const notes: string[] = [];
    if (this.read.size > 0) notes.push(`${[...this.read].join(', ')} became plain values; --raw keeps them as objects`);
    if (this.kept.size > 0)
      notes.push(
        `some ${[...this.kept].join(', ')} values have no equivalent in Genmai, and were kept as they were written`,
      );
    if (this.hasLongDecimal)
      notes.push(
        'some $numberDecimal have more digits than a DOUBLE holds, and are text unless their field is a DECIMAL',
      );
    return notes;
  }

  /** Converts a document in place. */
  convertFields(document: Document): void {
    for (const name of Object.keys(document)) setField(document, name, this.convert(document[name]));
  }

  private convert(value: Value): Value {
    if (Array.isArray(value)) return value.map((element) => this.convert(element));
    if (!isDocument(value)) return value;
    this.convertFields(value);
    const names = Object.keys(value);
    if (!names[0]?.startsWith('$')) return value;
    const reader = READERS.get(names.join(' '));
    const plain = reader?.(value[names[0]], value);
    if (plain !== undefined) this.read.add(names[0]);
    if (names[0] === '$numberDecimal' && plain instanceof Decimal && !this.keepsDecimals) {
      this.hasLongDecimal = true;
      return value.$numberDecimal;
    }
    if (
      names[0] === '$numberDecimal'
        ? typeof plain === 'string'
        : plain === undefined && (reader || OTHER_TYPES.test(names[0]))
    )
      this.kept.add(names[0]);
    return plain === undefined ? value : plain;
  }
}
