// Builds elements, and updates them in place. Every string becomes text, never markup.

export const byId = (id) => document.getElementById(id);

const present = (children) =>
  children
    .flat(Infinity)
    .filter((child) => child || child === 0)
    .map((child) => (child instanceof Node ? child : document.createTextNode(child)));

function assign(element, name, value) {
  // The content security policy allows a style only through the object model.
  if (name === "style") element.style.cssText = value;
  else if (name === "onclick") element.onclick = value;
  else element.setAttribute(name, value === true ? "" : value);
}

function build(element, classes, children) {
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false && value != null) assign(element, name, value);
  }
  element.classList.add(...classes);
  for (const child of present(children)) element.append(child);
  return element;
}

/** `h("a.button", {href}, "text")`. The attributes may be left out, and so may false children. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  return build(document.createElement(tag), classes, children);
}

/** As `h`, for SVG. */
export function s(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), classes, children);
}

const keyOf = (node) => node.dataset?.key;

/**
 * Gives `parent` these children. It keeps the elements that it can, and so the focus, the scroll
 * position and a selection. Children with a `data-key` are matched by it.
 */
export function show(parent, ...children) {
  const wanted = present(children);
  const keys = new Set(wanted.map(keyOf));
  const kept = new Map();
  for (const child of [...parent.children].filter(keyOf)) {
    if (keys.has(keyOf(child))) kept.set(keyOf(child), child);
    else child.remove();
  }
  let next = parent.firstChild;
  for (const child of wanted) {
    const fits = next?.nodeName === child.nodeName && !keyOf(next);
    const old = keyOf(child) ? kept.get(keyOf(child)) : fits && next;
    if (old) update(old, child);
    if (old && old === next) next = next.nextSibling;
    else parent.insertBefore(old || child, next);
  }
  while (next && parent.lastChild !== next) parent.lastChild.remove();
  next?.remove();
}

function update(old, fresh) {
  if (old.nodeType === Node.TEXT_NODE) {
    if (old.data !== fresh.data) old.data = fresh.data;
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

/** `[label, value, note]` as the tiles or the rows of a `dl`. */
export const facts = (rows) =>
  rows
    .filter(Boolean)
    .map(([label, value, note]) =>
      h("div", h("dt", label), h("dd", value), note && h("dd.note", note)),
    );

/** A heading that starts with `#` is that of a column of numbers. A row is `[key, ...cells]`. */
export function table(headings, rows) {
  const kind = (column) => ({ class: headings[column].startsWith("#") && "number" });
  const heading = (text, column) => h("th", kind(column), text.replace("#", ""));
  const row = ([key, ...cells]) =>
    h("tr", { "data-key": key }, cells.map((cell, column) => h("td", kind(column), cell)));
  return h("table", h("thead", h("tr", headings.map(heading))), h("tbody", rows.map(row)));
}

/** A state as a sign and a word, so that its colour only repeats them. */
export const badge = ([sign, word, tone]) =>
  h(`span.badge.${tone}`, h("span", { "aria-hidden": "true" }, sign), word);

export const empty = (...words) => h("p.empty", words);

export const button = (label, onclick, attributes) =>
  h("button", { type: "button", onclick, ...attributes }, label);
