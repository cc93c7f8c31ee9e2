// Builds and updates elements. Strings become text nodes, never markup.

const HANDLERS = ["onclick", "onchange"];

/** `html("a.button", {href}, "Open")`. Attributes are optional; null and false are left out, in both places. */
export function html(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  return fill(document.createElement(tag), classes, rest);
}

export function svg(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), classes, rest);
}

/** Give `parent` these children, reusing its nodes so that focus and selection survive. `data-key` names a row. */
export function patch(parent, ...children) {
  const spare = Map.groupBy(parent.childNodes, identity);
  const kept = nodes(children).map((child) => {
    const old = spare.get(identity(child))?.shift();
    return old ? update(old, child) : child;
  });
  for (const unused of [...spare.values()].flat()) unused.remove();
  kept.forEach((node, index) => {
    if (parent.childNodes[index] !== node) parent.insertBefore(node, parent.childNodes[index] ?? null);
  });
}

function fill(element, classes, children) {
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element[name] = value;
    else if (present(value)) element.setAttribute(name, value === true ? "" : value);
  }
  if (classes.length) element.classList.add(...classes);
  element.append(...nodes(children));
  return element;
}

function update(old, fresh) {
  if (old instanceof Text) {
    if (old.data !== fresh.data) old.data = fresh.data;
    return old;
  }
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  for (const name of HANDLERS) old[name] = fresh[name];
  if (old instanceof HTMLInputElement) old.checked = fresh.checked;
  patch(old, [...fresh.childNodes]);
  return old;
}

const present = (value) => value !== null && value !== undefined && value !== false;
const identity = (node) => `${node.nodeName} ${node.dataset?.key ?? ""}`;
const asNode = (child) => (child instanceof Node ? child : new Text(child));
const nodes = (children) => children.flat(Infinity).filter(present).map(asNode);
