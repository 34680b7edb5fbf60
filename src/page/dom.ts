/** DOM helpers for all page content. Strings always become text nodes, never markup. */
import { printable } from '../core/text.js';

export type Child = Node | string | false | null | undefined;

const nodesOf = (children: Child[]): Node[] =>
  children.flatMap((child) =>
    typeof child === 'string' ? new Text(printable(child)) : child || [],
  );

/** Creates an HTML element. `name` is a tag name with optional classes, such as `p.note`. */
export function el(name: string, ...children: Child[]): HTMLElement {
  const [tag = '', ...classes] = name.split('.');
  const element = document.createElement(tag);
  element.classList.add(...classes);
  element.append(...nodesOf(children));
  return element;
}

export function svg(
  tag: string,
  attributes: Record<string, string | number>,
  ...children: Child[]
): SVGElement {
  const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...nodesOf(children));
  return element;
}

/**
 * Updates the children of `parent`. Changes only the nodes that differ, so that a text selection
 * and a screen reader's position are preserved.
 */
export function patchChildren(parent: Element, children: Child[]): void {
  const [old, fresh] = [[...parent.childNodes], nodesOf(children)];
  for (const extra of old.slice(fresh.length)) extra.remove();
  for (const [index, node] of fresh.entries()) {
    const before = old[index];
    if (!before) parent.append(node);
    else if (before.isEqualNode(node)) continue;
    else if (before instanceof Element && before.cloneNode().isEqualNode(node.cloneNode())) {
      patchChildren(before, [...node.childNodes]);
    } else before.replaceWith(node);
  }
}
