// Elements, numbers as text, and tables that sort and search.

const find = (selector) => document.querySelector(selector);
const whole = (value) => value.toLocaleString("en-US");
const fixed = (digits) => (value) => value === null
  ? "–" : Number(value.toFixed(digits)).toFixed(digits).replace("-", "−");
const probability = (value) => value === null ? "–" : value < 0.001 ? value.toExponential(1) : value.toFixed(3);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const score = (key, label, digits, hint) => ({ key, label, hint, format: fixed(digits), largestFirst: true });

/** The column of a pair's variable 0 or 1. Its full name is in a tooltip, and is searched too. */
const nameColumn = (end) => ({ key: "xy"[end], label: "xy"[end], full: (pair) => pair.ends[end].full });

function cell(row, { key, label, format, full }) {
  const made = format
    ? element("td", {}, format(row[key]))
    : element("td", { className: full ? "text name" : "text", title: full?.(row) ?? "" }, row[key]);
  made.dataset.label = label;
  if (full) made.style.setProperty("--letters", row[key].length);
  made.classList.toggle("blank", row[key] === null || row[key] === "");
  return made;
}

/**
 * A table that sorts and searches. Returns the rows' <tr>. A column with no `format` holds text. One of names has
 * `full`, which gives a row's name in full, and may have `searched`, which gives more text to search.
 */
function table(place, columns, rows, choose) {
  const lines = rows.map((row) => element("tr", {}, ...columns.map((column) => cell(row, column))));
  const body = element("tbody", {}, ...lines);
  const heads = columns.map((column) => {
    const head = element("th", { className: column.format ? "" : "text" },
      element("button", { title: column.hint ?? "" }, column.label));
    head.onclick = () => {
      const ascending = head.ariaSort ? head.ariaSort !== "ascending" : !column.largestFirst;
      heads.forEach((other) => { other.ariaSort = null; });
      head.ariaSort = ascending ? "ascending" : "descending";
      body.append(...order(rows, column, ascending ? 1 : -1).map((i) => lines[i]));
    };
    return head;
  });
  const search = element("input", { type: "search", placeholder: "Search names", ariaLabel: "Search" });
  const count = element("span", { className: "note" });
  search.oninput = () => {
    const words = search.value.toLowerCase().split(/\s+/);
    rows.forEach((row, i) => {
      const text = columns.filter((c) => !c.format).flatMap((c) => [row[c.key], (c.searched ?? c.full)?.(row)])
        .join("\n").toLowerCase();
      lines[i].hidden = !words.every((word) => text.includes(word));
    });
    const matches = lines.filter((line) => !line.hidden).length;
    count.textContent = search.value ? `${whole(matches)} of the ${whole(rows.length)} here` : "";
  };
  if (choose) lines.forEach((line, i) => makeChoosable(line, () => choose(rows[i])));
  place.replaceChildren(search, count, element("div", { className: "scroll" },
    element("table", {}, element("thead", {}, element("tr", {}, ...heads)), body)));
  fitTable(place);
  return lines;
}

/** Wrap the rows of a table that would otherwise hide its last columns. */
function fitTable(place) {
  const scroll = place.querySelector(".scroll");
  place.classList.remove("wraps");
  place.classList.toggle("wraps", scroll.scrollWidth > scroll.clientWidth);
}

/** The rows' places when sorted by one column. Undefined values come last either way. */
function order(rows, { key, format }, sign) {
  const compare = format ? (a, b) => a - b : new Intl.Collator("en", { numeric: true }).compare;
  return [...rows.keys()].sort((i, j) => {
    const [a, b] = [rows[i][key], rows[j][key]];
    return (a === null) - (b === null) || sign * compare(a, b);
  });
}

function makeChoosable(line, choose) {
  Object.assign(line, { tabIndex: 0, onfocus: choose, onclick: choose });
  line.onkeydown = (event) => {
    const way = { ArrowDown: "nextElementSibling", ArrowUp: "previousElementSibling" }[event.key];
    if (!way) return;
    event.preventDefault();
    let next = line[way];
    while (next?.hidden) next = next[way];
    next?.focus();
  };
}
