/** Creates DOM elements. A string child always becomes a text node, so stored text is never parsed as HTML. */

export type DomChild = Node | string | false | null | undefined;

/** A function is an event listener, named without "on". `false` and `undefined` omit the attribute. */
type Attributes = Record<string, string | number | boolean | undefined | ((event: never) => unknown)>;

function fill<Made extends Element>(element: Made, attributes: Attributes, children: DomChild[]): Made {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === 'function') element.addEventListener(name, value as EventListener);
    else if (value !== false && value !== undefined) element.setAttribute(name, value === true ? '' : String(value));
  }
  show(element, ...children);
  return element;
}

export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: DomChild[]
): HTMLElementTagNameMap[Tag] {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag: string, attributes: Attributes = {}, ...children: DomChild[]): SVGElement {
  return fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

/** Replaces an element's children. */
export function show(parent: Element, ...children: DomChild[]): void {
  parent.replaceChildren(...children.filter((child): child is Node | string => Boolean(child)));
}
