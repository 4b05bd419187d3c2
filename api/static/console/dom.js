// The only way that the console makes elements. A string is always a text node, never markup.

/** `h("a.button.primary", {href}, "Text")`. The attributes may be left out, and `onclick` and the like add listeners. */
export function h(selector, ...content) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag || "div");
  if (classes.length) element.classList.add(...classes);
  return build(element, content);
}

export function svg(tag, ...content) {
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), content);
}

/** Replace the children. As in `h`, lists are flattened, and null and false are left out. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(isShown));
  return element;
}

/** A stranger's text, kept from turning round the words beside it. */
export const text = (value) => h("bdi", String(value));
export const code = (value) => h("code", text(value));
export const unseen = (words) => h("span.unseen", words);

export function joined(parts, separator) {
  return parts.filter(isShown).flatMap((part, index) => (index ? [separator, part] : [part]));
}

const isShown = (child) => child != null && child !== false && child !== "";

function build(element, content) {
  const attributes = content[0]?.constructor === Object ? content.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value != null && value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, content);
}
