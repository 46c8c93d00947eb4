/** Renders values: on one line for a grid cell, or as a tree for a document. */
import type { Encoded, Fields } from '../protocol.js';
import { type DomChild, h } from './dom.js';

/** How many members a one-line preview shows, and how many a branch of a tree shows at a time. */
const PREVIEWED = 4;
const BRANCH = 200;

export function typeOf(value: Encoded): string {
  if (value === null) return 'null';
  if (typeof value === 'object') return value.kind;
  return typeof value === 'string' ? 'text' : typeof value;
}

export function textOf(value: Encoded): string {
  if (typeof value !== 'object' || value === null) return String(value);
  switch (value.kind) {
    case 'number':
      return value.text;
    case 'timestamp':
      return value.text.replace('T', ' ').replace(/(\.000)?Z$/, '');
    case 'blob':
      return `X'${value.hex.slice(0, 32)}${value.size > 16 ? `…' (${value.size.toLocaleString('en')} bytes)` : "'"}`;
    case 'vector':
      return `vector(${value.size})`;
    case 'array':
      return `[${value.size}]`;
    case 'object':
      return `{${value.size}}`;
  }
}

function membersOf(value: Encoded): { members: Fields; size: number } | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  if (value.kind === 'object') return { members: value.fields, size: value.size };
  if (value.kind === 'array') return { members: value.items.map((item, i) => [String(i), item]), size: value.size };
  if (value.kind === 'vector')
    return { members: value.floats.map((text, i) => [String(i), { kind: 'number', text }]), size: value.size };
  return undefined;
}

function scalar(value: Encoded): HTMLElement {
  if (value === '') return h('span', { class: 'value-null' }, '""');
  const type = typeOf(value);
  return h('span', { class: `value-${type}`, title: type === 'timestamp' && 'UTC' }, textOf(value));
}

export function preview(value: Encoded): HTMLElement {
  const nested = membersOf(value);
  if (nested === undefined || nested.size === 0) return scalar(value);
  const isArray = typeOf(value) !== 'object';
  const parts = nested.members
    .slice(0, PREVIEWED)
    .map(([name, member]) =>
      h('span', { class: isArray ? 'chip' : 'pair' }, !isArray && h('i', {}, `${name} `), scalar(member)),
    );
  const kind = typeOf(value) === 'vector' && h('i', {}, 'vector');
  return h(
    'span',
    { class: 'nested' },
    kind,
    ...parts,
    nested.size > PREVIEWED && h('i', {}, `+${nested.size - PREVIEWED}`),
  );
}

/** Branches are `details` elements, which already support keyboards and screen readers. They are filled when opened. */
export function tree(fields: Fields, depth = 0, size = fields.length): HTMLElement {
  const list = h('ul', { class: 'tree' });
  const addFrom = (start: number): void => {
    const end = Math.min(start + BRANCH, fields.length);
    list.append(...fields.slice(start, end).map(([name, value]) => h('li', {}, node(name, value, depth))));
    if (end === size) return;
    const click = (): void => {
      more.remove();
      addFrom(end);
    };
    const label = `${(size - end).toLocaleString('en')} more`;
    const more = h('li', {}, end < fields.length ? h('button', { class: 'button', click }, label) : h('i', {}, label));
    list.append(more);
  };
  addFrom(0);
  return list;
}

function node(name: string, value: Encoded, depth: number): DomChild {
  const label = h('span', { class: 'name' }, name);
  const nested = membersOf(value);
  if (nested === undefined || nested.size === 0) return h('div', { class: 'leaf' }, label, scalar(value));
  const fill = (): void => {
    if (branch.open && branch.children.length === 1) branch.append(tree(nested.members, depth + 1, nested.size));
  };
  const open = depth < 2 && nested.size <= 12;
  const branch = h('details', { open, toggle: fill }, h('summary', {}, label, scalar(value)));
  fill();
  return branch;
}
