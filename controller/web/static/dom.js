// Builds elements and patches them into the page. Text only ever becomes text nodes.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "onclick") element.action = value;
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return element;
}

export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// Elements that stay keep their focus and their half-made clicks. One whose data-key changes is
// replaced, so that a click never lands on another rack than the one under the finger.
export function patch(parent, children) {
  const wanted = children.flat(Infinity).filter(Boolean);
  wanted.forEach((fresh, i) => {
    const old = parent.childNodes[i];
    if (!old) return parent.append(fresh);
    if (old.nodeName !== fresh.nodeName || old.dataset?.key !== fresh.dataset?.key) return old.replaceWith(fresh);
    if (old.nodeType === Node.TEXT_NODE) return old.data !== fresh.data && (old.data = fresh.data);
    for (const { name } of [...old.attributes]) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
    for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
    old.action = fresh.action;
    patch(old, [...fresh.childNodes]);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

function act(event) {
  event.composedPath().find((element) => element.action instanceof Function)?.action(event);
}

addEventListener("click", act);
addEventListener("keydown", (event) => {
  if (["Enter", " "].includes(event.key) && event.target.matches("g[role=button]")) {
    event.preventDefault();
    act(event);
  }
});
