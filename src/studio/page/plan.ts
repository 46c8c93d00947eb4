/** Shows the lines of EXPLAIN QUERY PLAN as a tree. Each level of indentation is three characters, such as "├─ ". */
import { h } from './dom.js';

const LINE = /^([ │├└─]*)(\S+(?: \S*(?:join|sort)\b)?)(.*?)(?: {2}\((about [^()]*)\))?$/s;

export function planView(lines: readonly string[]): HTMLElement {
  const root = h('ul', { class: 'plan', 'aria-label': 'Plan' });
  const lists = [root];
  for (const line of lines) {
    const [, indent = '', operator = line, detail, estimate] = LINE.exec(line) ?? [];
    const depth = Math.min(Math.floor(indent.length / 3), lists.length - 1);
    const inputs = h('ul');
    const step = h(
      'div',
      { class: 'step', 'data-operator': operator },
      h('span', {}, h('strong', {}, operator), detail),
      estimate && h('span', { class: 'chip' }, estimate),
    );
    lists[depth].append(h('li', {}, step, inputs));
    lists.splice(depth + 1, lists.length, inputs);
  }
  return root;
}
