/** The Structure tab: the fields found in a table's documents, its indexes and its definition. */
import type { FieldSummary, Structure } from '../protocol.js';
import { type DomChild, h } from './dom.js';
import { counted, icon } from './widgets.js';

function list(headings: readonly string[], rows: readonly DomChild[][]): HTMLElement {
  return h(
    'table',
    { class: 'list' },
    h('thead', {}, h('tr', {}, ...headings.map((heading) => h('th', { scope: 'col' }, heading)))),
    h('tbody', {}, ...rows.map((cells) => h('tr', {}, ...cells.map((cell) => h('td', {}, cell))))),
  );
}

function fieldCells({ path, isKey, declared, types, share }: FieldSummary): DomChild[] {
  return [
    h('code', {}, path, isKey && icon('key')),
    h('span', { class: 'hint' }, declared ?? '–'),
    h('span', { class: 'nested' }, ...types.map((type) => h('span', { class: `chip value-${type}` }, type))),
    h(
      'span',
      { class: 'share' },
      h('progress', { value: share, 'aria-hidden': 'true' }),
      `${Math.floor(share * 100)}%`,
    ),
  ];
}

export function structureView({ fields, indexes, sampled, sql }: Structure): HTMLElement {
  const indexCells = indexes.map(({ name, kind, on }) => [h('code', {}, name), kind, h('code', {}, on)]);
  return h(
    'div',
    { class: 'structure scroll', tabindex: 0, role: 'tabpanel', 'aria-label': 'Structure' },
    h('h2', {}, 'Fields', h('small', {}, `as declared, and as found in the first ${counted(sampled, 'row')}`)),
    list(['Path', 'Declared', 'Found', 'Has a value'], fields.map(fieldCells)),
    h('h2', {}, 'Indexes'),
    indexes.length > 0 ? list(['Name', 'Kind', 'On'], indexCells) : h('p', { class: 'hint' }, 'There are none.'),
    h('h2', {}, 'Definition'),
    h('pre', {}, sql),
  );
}

const BLANKS: Readonly<Record<string, string>> = { text: '""', array: '[]', object: '{}', boolean: 'false' };

/**
 * The initial text of a new row. It has the declared fields and those that most rows have, except any that the database
 * fills in.
 */
export function rowTemplate(structure: Structure | undefined): string {
  const lines = (structure?.fields ?? [])
    .filter(({ name, isAutomatic, declared, share }) => name !== null && !isAutomatic && (declared || share > 0.5))
    .map(({ name, types }) => `  ${JSON.stringify(name)}: ${BLANKS[types[0]] ?? 'null'}`);
  return `{\n${lines.join(',\n')}\n}`;
}
