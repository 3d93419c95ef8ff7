/** Makes an element from `tag.class.class`. Strings become text nodes, so users' text is never read as markup. */
export function h(selector: string, ...children: (Node | string)[]): HTMLElement {
  const [tag, ...classes] = selector.split('.');
  const element = document.createElement(tag!);
  element.classList.add(...classes);
  element.append(...children);
  return element;
}

/** Styles go through the object model, which the content security policy allows. */
export function styled(element: HTMLElement, properties: Record<string, string>): HTMLElement {
  for (const [name, value] of Object.entries(properties)) element.style.setProperty(name, value);
  return element;
}

export function byId<E extends HTMLElement = HTMLElement>(id: string): E {
  return document.getElementById(id) as E;
}

export function fill(id: string, items: HTMLElement[], whenEmpty: string): void {
  byId(id).replaceChildren(...(items.length ? items : [h('p.empty', whenEmpty)]));
}

/** A band of a bar, between two shares of its width. */
export function span(from: number, to: number, color: Record<string, string>): HTMLElement {
  return styled(h('i.span'), { ...color, left: `${100 * from}%`, width: `${100 * (to - from)}%` });
}
