// Builds elements, and updates them in place. Every string becomes text, never markup.

/**
 * What an element may hold. Anything false but 0 is left out, and arrays are flattened.
 * @typedef {Node | string | number | false | null | undefined | Children} Child
 * @typedef {Child[]} Children
 */
/** @typedef {(event: MouseEvent) => unknown} OnClick */
/** @typedef {Record<string, string | number | boolean | null | undefined | OnClick>} Attributes */
/** @typedef {Children | false | null | undefined | ""} Fact */
/** @typedef {[key: string | number, ...cells: Children]} Row */
/** @typedef {[sign: string, word: string, tone: string]} Badge */

/**
 * Fails at once where a page and its script disagree on what an element is.
 * @type {<T>(kind: new () => T, found: unknown) => T}
 */
export function expect(kind, found) {
  if (found instanceof kind) return found;
  throw new TypeError(`expected ${kind.name}, found ${found}`);
}

/** @type {(id: string) => HTMLElement} */
export const byId = (id) => expect(HTMLElement, document.getElementById(id));

/** @type {(child: Child) => Node[]} */
function present(child) {
  if (Array.isArray(child)) return child.flatMap(present);
  if (child instanceof Node) return [child];
  return child || child === 0 ? [document.createTextNode(`${child}`)] : [];
}

/** @type {(first: Attributes | Child) => first is Attributes} */
const isAttributes = (first) => first?.constructor === Object;

/** @type {(element: HTMLElement | SVGElement, name: string, value: Attributes[string]) => void} */
function assign(element, name, value) {
  // The content security policy allows a style only through the object model.
  if (name === "style") element.style.cssText = `${value}`;
  else if (typeof value === "function") element.onclick = value;
  else element.setAttribute(name, value === true ? "" : `${value}`);
}

/**
 * @template {HTMLElement | SVGElement} E
 * @param {E} element
 * @param {string[]} classes
 * @param {Attributes | Child} first
 * @param {Children} rest
 * @returns {E}
 */
function build(element, classes, first, rest) {
  const [attributes, children] = isAttributes(first) ? [first, rest] : [{}, [first, rest]];
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false && value != null) assign(element, name, value);
  }
  element.classList.add(...classes);
  for (const child of present(children)) element.append(child);
  return element;
}

/**
 * `h("a.button", {href}, "text")`. The attributes may be left out, and so may false children.
 * @type {(selector: string, first?: Attributes | Child, ...rest: Children) => HTMLElement}
 */
export function h(selector, first, ...rest) {
  const [tag, ...classes] = selector.split(".");
  return build(document.createElement(tag), classes, first, rest);
}

/**
 * As `h`, for SVG.
 * @type {(selector: string, first?: Attributes | Child, ...rest: Children) => SVGElement}
 */
export function s(selector, first, ...rest) {
  const [tag, ...classes] = selector.split(".");
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), classes, first, rest);
}

/** @type {(node: Node) => string | null} */
const keyOf = (node) => node instanceof Element ? node.getAttribute("data-key") : null;

/**
 * Gives `parent` these children. It keeps the elements that it can, and so the focus, the scroll
 * position and a selection. Children with a `data-key` are matched by it.
 * @type {(parent: Element, ...children: Children) => void}
 */
export function show(parent, ...children) {
  const wanted = present(children);
  const keys = new Set(wanted.map(keyOf));
  /** @type {Map<string | null, Element>} */
  const kept = new Map();
  for (const child of [...parent.children].filter(keyOf)) {
    if (keys.has(keyOf(child))) kept.set(keyOf(child), child);
    else child.remove();
  }
  let next = parent.firstChild;
  for (const child of wanted) {
    const fits = next && next.nodeName === child.nodeName && !keyOf(next);
    const old = keyOf(child) ? kept.get(keyOf(child)) : fits && next;
    if (old) update(old, child);
    if (old && old === next) next = old.nextSibling;
    else parent.insertBefore(old || child, next);
  }
  while (next?.nextSibling) next.nextSibling.remove();
  next?.remove();
}

/** @type {(node: Node) => node is HTMLElement | SVGElement} */
const isElement = (node) => node instanceof HTMLElement || node instanceof SVGElement;

/** @type {(old: Node, fresh: Node) => void} */
function update(old, fresh) {
  if (!isElement(old) || !isElement(fresh)) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) assign(old, name, value);
  }
  old.onclick = fresh.onclick;
  show(old, [...fresh.childNodes]);
}

/**
 * `[label, value, note]` as the tiles or the rows of a `dl`.
 * @type {(rows: Fact[]) => HTMLElement[]}
 */
export const facts = (rows) =>
  rows
    .filter((row) => row instanceof Array)
    .map(([label, value, note]) =>
      h("div", h("dt", label), h("dd", value), note && h("dd.note", note))
    );

/**
 * A heading that starts with `#` is that of a column of numbers. A row is `[key, ...cells]`.
 * @type {(headings: string[], rows: Row[]) => HTMLElement}
 */
export function table(headings, rows) {
  /** @type {(column: number) => Attributes} */
  const kind = (column) => ({ class: headings[column].startsWith("#") && "number" });
  /** @type {(text: string, column: number) => HTMLElement} */
  const heading = (text, column) => h("th", kind(column), text.replace("#", ""));
  /** @type {(row: Row) => HTMLElement} */
  const row = ([key, ...cells]) =>
    h("tr", { "data-key": key }, cells.map((cell, column) => h("td", kind(column), cell)));
  return h("table", h("thead", h("tr", headings.map(heading))), h("tbody", rows.map(row)));
}

/**
 * A state as a sign and a word, so that its colour only repeats them.
 * @type {(state: Badge) => HTMLElement}
 */
export const badge = ([sign, word, tone]) =>
  h(`span.badge.${tone}`, h("span", { "aria-hidden": "true" }, sign), word);

/** @type {(...words: Children) => HTMLElement} */
export const empty = (...words) => h("p.empty", words);

/** @type {(label: string, onclick: OnClick, attributes?: Attributes) => HTMLElement} */
export const button = (label, onclick, attributes) =>
  h("button", { type: "button", onclick, ...attributes }, label);
