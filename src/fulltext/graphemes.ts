/** Two characters below this code never form one grapheme, except CR and LF, which are never part of a word. */
const FIRST_COMBINING = 0x300;

let segmenter: Intl.Segmenter | undefined;

/**
 * Moves an offset outwards to the edge of a grapheme, so that a visible character is never cut in two. Nothing stored
 * depends on this, so it can follow the host's version of Unicode. On a host without `Intl.Segmenter`, offsets are left
 * unchanged.
 */
export class Graphemes {
  private segments: Intl.Segments | undefined;

  constructor(private readonly text: string) {}

  startAt(place: number): number {
    return this.around(place)?.index ?? place;
  }

  endAt(place: number): number {
    const grapheme = this.around(place);
    return grapheme === undefined ? place : grapheme.index + grapheme.segment.length;
  }

  /** The grapheme that a cut at this place would split, if there is one. */
  private around(place: number): Intl.SegmentData | undefined {
    const { text } = this;
    const mayCombine = text.charCodeAt(place - 1) >= FIRST_COMBINING || text.charCodeAt(place) >= FIRST_COMBINING;
    if (!mayCombine || Intl.Segmenter === undefined) return undefined;
    segmenter ??= new Intl.Segmenter('und');
    this.segments ??= segmenter.segment(text);
    const grapheme = this.segments.containing(place);
    return grapheme?.index === place ? undefined : grapheme;
  }
}
