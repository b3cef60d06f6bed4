// Elements, numbers as text, and the page's state. Names reach the page only as text, never as markup.

const find = (selector) => document.querySelector(selector);
const isBlank = (value) => value === undefined || value === null || value === "";
const whole = (value) => value.toLocaleString("en-US");
const fixed = (digits) => (value) => Number(value.toFixed(digits)).toFixed(digits);
const probability = (value) => value < 0.001 ? value.toExponential(1) : value.toFixed(3);
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
const wordsOf = (text = "") => text.toLowerCase().split(/\s+/).filter(Boolean);
const between = (parts, joint) => parts.flatMap((part, i) => i ? [joint, part] : [part]);

/** Children may come in lists, and those that are false or empty are left out. */
function fill(parent, ...children) {
  parent.replaceChildren();
  for (const child of children.flat(Infinity)) if (child) parent.append(child);
  return parent;
}

const element = (tag, properties, ...children) => fill(Object.assign(document.createElement(tag), properties), children);
const button = (text, onclick, title = "") => element("button", { type: "button", onclick, title }, text);
const paragraph = (...children) => children.flat(Infinity).some(Boolean) && element("p", {}, children);
const option = (value, text) => element("option", { value }, text);

/** All that the reader has chosen, as text. The address holds it: #view?key=value. */
let state = {};

function readAddress() {
  const [, view, rest] = location.hash.match(/^#?([^?]*)\??(.*)$/s);
  state = { ...Object.fromEntries(new URLSearchParams(rest)), view };
}

function addressOf(changes) {
  const { view, ...rest } = { ...state, ...changes };
  const chosen = String(new URLSearchParams(Object.entries(rest).filter(([, value]) => !isBlank(value))));
  return `#${view}${chosen && "?"}${chosen}`;
}

/** Change the state and show it. The browser's Back button undoes a `step`, such as to another view. */
function go(changes, step = (changes.view ?? state.view) !== state.view) {
  const address = addressOf(changes);
  try {
    history[step ? "pushState" : "replaceState"](null, "", address);
  } catch {
    location.replace(address); // Safari limits how often the history may be changed.
  }
  readAddress();
  show();
  if (step) scrollTo(0, 0);
}

function link(text, changes) {
  const onclick = (event) => {
    event.currentTarget.href = addressOf(changes);
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    go(changes, "view" in changes);
  };
  return element("a", { href: addressOf(changes), onclick }, text);
}

/** One stop of the Tab key for all the items, which is the chosen one or else the first. */
function markChosen(items, chosen) {
  for (const item of items) {
    item.tabIndex = item === (chosen ?? items[0]) ? 0 : -1;
    item.ariaSelected = item === chosen;
  }
}

/** Where a key leads among some items, of which so many stand side by side. Null for another key. */
function moved(key, at, count, across = 1) {
  const step = { ArrowDown: across, ArrowUp: -across, PageDown: 10, PageUp: -10, Home: -count, End: count }[key]
    ?? (across > 1 ? { ArrowRight: 1, ArrowLeft: -1 }[key] : undefined);
  return step ? Math.max(0, Math.min(count - 1, at + step)) : null;
}
