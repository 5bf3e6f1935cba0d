// Changes the page in place, so that focus and taps survive each second's update. Text is only ever set as text.

export const byId = (id) => document.getElementById(id);

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Sets the text of the descendants with these class names. */
export function fill(element, texts) {
  for (const [name, text] of Object.entries(texts)) setText(element.querySelector(`.${name}`), text);
}

/** Makes the children of `parent` one copy of a template for each item, in order. */
export function showList(parent, template, items, keyOf, show) {
  const keys = items.map(keyOf);
  const wanted = new Set(keys);
  const kept = new Map();
  for (const child of [...parent.children]) {
    if (wanted.has(child.key) && !kept.has(child.key)) kept.set(child.key, child);
    else child.remove();
  }
  items.forEach((item, index) => {
    const element = kept.get(keys[index]) ?? byId(template).content.firstElementChild.cloneNode(true);
    kept.delete(keys[index]);
    element.key = keys[index];
    show(element, item);
    if (parent.children[index] !== element) parent.insertBefore(element, parent.children[index] ?? null);
  });
}

/** By the browser's clock and language, with the date unless that is today. */
export function clock(moment) {
  const time = new Date(moment);
  const date = time.toDateString() === new Date().toDateString() ? {} : { day: "numeric", month: "short" };
  return time.toLocaleString([], { ...date, hour: "2-digit", minute: "2-digit" });
}
