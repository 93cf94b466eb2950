// Builds elements. Strings become text nodes, so nothing that a user typed is ever parsed as markup.

export const byId = (id) => document.getElementById(id);

/** `properties` are DOM properties, such as `className` and `onclick`. Empty children are left out. */
export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

/** `tone` is `good`, `bad` or `plain`. */
export const badge = (text, tone) => element('span', { className: `badge ${tone}` }, text);

/** Replaces an element's children if they differ, and keeps the keyboard's focus in the same position. */
export function fill(parent, children) {
  const present = parent.childNodes;
  if (children.length === present.length && children.every((child, at) => child.isEqualNode(present[at])))
    return;
  const controls = () => [...parent.querySelectorAll('a, button, select')];
  const focused = controls().indexOf(document.activeElement);
  parent.replaceChildren(...children);
  controls()[focused]?.focus();
}
